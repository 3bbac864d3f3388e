package spec

// FaultKind is a way in which a block convicts its creator.
type FaultKind string

const (
	// Equivocation is a second block with the same creator and Prev.
	Equivocation FaultKind = "equivocation"
	// WrongAttestation is a transaction carried although a rival was known.
	WrongAttestation FaultKind = "attestation"
	// WrongBallot is a ballot that is wrong, missing or extra.
	WrongBallot FaultKind = "ballot"
	// WrongMessage is a message of the side consensus that is wrong, missing or
	// extra, or whose evidence is refused.
	WrongMessage FaultKind = "message"
)

// Fault is a breach of the protocol that anyone can confirm from the DAG.
type Fault struct {
	Validator int
	Block     BlockID
	Kind      FaultKind
	// Detail is for people.
	Detail string
	// Epoch is that of the block, and of the committee that Validator counts in.
	Epoch int
}

// Proof convicts a validator without the rest of the DAG: two of its blocks
// that have the same Prev, or that carry rival transactions.
type Proof struct {
	First, Second *Block
}
