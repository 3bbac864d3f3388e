package core

import (
	"errors"
	"fmt"

	"casanova/spec"
)

// Config describes one validator.
type Config struct {
	Committee spec.Committee
	// Self is the validator's number.
	Self int
	// Observer makes a core for a node outside the committee, and Self is then ignored. It
	// follows the DAG and answers reads. It refuses proposals, and panics if it is made to Tick.
	Observer bool
	// Epoch is the committee's, as in spec/epochs.md. It has ended once Status shows spec.CutIndex
	// decided. Go on until Idle, apply a Flush, and Open the same Store with the next number and
	// the settings that won spec.ChangeIndex. Then repeat the open reads, and what was LeftOut.
	//
	// Peers that lag still need the ended epoch's blocks. For that the Store can be opened in an
	// earlier epoch too. Such a core panics if it is made to add a block or to Flush.
	Epoch int
	// Seal gives a new own block its ID, and its Signature if blocks have one.
	Seal func(*spec.Block)
	// Check is the application's verdict on decided transactions.
	Check spec.Check
	// Archive, if set, returns a block by its number, and Flush leaves blocks
	// out. The host then keeps Output.Added and Output.Proofs durable itself, and
	// may Flush as rarely as memory allows: after Open, it passes the blocks from
	// Height on to Replay.
	Archive func(number uint64) (*spec.Block, error)
	// ArchivedTx returns one transaction of an archived block. Without it, that
	// costs loading the block.
	ArchivedTx func(number uint64, offset int) (*spec.Transaction, error)
	Limits     Limits
}

// nobody is an observer's Self.
const nobody = -1

// Core is one validator's consensus state.
type Core struct {
	config   Config
	weights  weights
	protocol protocol
	tables   *tables
	durable
	// tallies has exactly the indexes of durable.tallied.
	tallies map[spec.Index]*tally
	groupOf map[spec.Index]*repeatGroup
	closing closing
	// changeIndex and cutIndex are the epoch's reserved indexes.
	changeIndex, cutIndex spec.Index

	// A restart forgets the rest.
	queue            txQueue
	requests         requestQueue
	held             heldBlocks
	windows          []window
	sponsors         []sponsor
	prematureBallots []int
	// ticks counts own blocks. It is the core's only measure of time.
	ticks uint64
	reads reads
	out   Output

	lastCarriers   lastCarriers
	earlyBlockMemo earlyBlockMemo
	repeatMemo     repeatMemo
	prefetching    prefetching
	endedGraphs    map[int]*graph
	// isRetired is set if the Store has a later epoch.
	isRetired bool
}

// durable is the state that Flush saves whole. It grows with the committee
// and the undecided indexes, and not with history.
type durable struct {
	graph graph
	// last is the validator's latest own block.
	last position
	// tallied lists the open tallies, oldest first.
	tallied []spec.Index
	repeats []*repeatGroup
	// turns is the order in which contested indexes are served.
	turns []spec.Index
	// convicted lists the validators that are shunned. Each has a stored proof, unless an earlier epoch convicted it.
	convicted validatorSet
	// undecided counts the indexes that have a transaction and no decision.
	undecided int
	backlog   backlog
	wakings   wakings
	// sponsored is what each validator has spent on shunned ancestors of its blocks.
	sponsored []spent
	// grace is how many more blocks each validator's word is good for during a stall.
	// It never refills, and only an upgraded store has any.
	grace []int
	// unannounced is set while the DAG has a decision or a record that the past of last lacks.
	// Peers may need an own block to learn of it.
	unannounced bool
}

// Open starts a validator from what its Store holds, which may be nothing. It
// reads the open conflicts and no history.
func Open(config Config, store Store) (*Core, error) {
	if err := config.Committee.Validate(); err != nil {
		return nil, err
	}
	size := len(config.Committee.Validators)
	if config.Observer {
		config.Self = nobody
	} else if config.Self < 0 || config.Self >= size {
		return nil, fmt.Errorf("validator number %d is not in a committee of %d", config.Self, size)
	}
	if config.Seal == nil && !config.Observer {
		return nil, errors.New("the configuration has no Seal function")
	}
	config.Limits = config.Limits.withDefaults()
	c := &Core{
		config:      config,
		weights:     newWeights(config.Committee),
		tables:      newTables(store, config.Limits.CacheBytes, config.Epoch),
		tallies:     map[spec.Index]*tally{},
		held:        newHeldBlocks(size),
		groupOf:     map[spec.Index]*repeatGroup{},
		reads:       newReads(),
		endedGraphs: map[int]*graph{},
		requests:    requestQueue{has: map[spec.Index]bool{}},
	}
	c.protocol = newProtocol(c)
	c.changeIndex, c.cutIndex = spec.ChangeIndex(config.Epoch), spec.CutIndex(config.Epoch)
	c.tables.blocks.archive = config.Archive
	if err := catchStoreError(c.load); err != nil {
		return nil, err
	}
	c.lastCarriers = newLastCarriers(&c.graph)
	c.windows, c.sponsors, c.prematureBallots = make([]window, size), make([]sponsor, size), make([]int, size)
	return c, nil
}

// add takes a valid block whose parents are present into the DAG, and derives
// all that follows from it.
func (c *Core) add(b *spec.Block, own bool) {
	assert(!c.isRetired, "a core of an earlier epoch adds no block")
	c.convictIfSiblingInDAG(b)
	h := c.graph.add(b)
	if own {
		c.last = h.at
	}
	c.out.Added = append(c.out.Added, b)
	c.enterWindow(b, h)
	c.protocol.derive(b, h, own)
	if own {
		copy(c.lastCarriers.attested, c.lastCarriers.inDAG)
	}
	c.wakeSlice()
	c.countAnswersAwaiting(b.ID)
	if held := c.held.byID[b.ID]; held != nil {
		c.held.remove(held)
	}
	c.noteAdded(b.ID)
}

// Idle reports whether the validator may stop making blocks for now. An observer always is.
func (c *Core) Idle() bool {
	if c.config.Observer {
		return true
	}
	return len(c.queue.txs) == 0 && !c.protocol.owesDecision() && !c.unannounced
}

// WantsBlock reports whether an own block would help even if the validator is Idle, by
// letting held blocks in or by waking transactions that wait. A host that
// sets Limits.Window or Limits.Slice must then Tick at the regular interval.
func (c *Core) WantsBlock() bool {
	return !c.config.Observer && (c.wakings.first < c.wakings.end || c.owesAnswer() || c.awaitsAllowance())
}

// Touched counts the records that the core has read, written or visited since
// Open. It measures work in a way that does not depend on the machine.
func (c *Core) Touched() uint64 { return c.tables.touched }

// Contested reports whether any index is contested. The blocks of Tick are then the
// round clock, and must keep the regular interval. Those of TickEarly need not.
func (c *Core) Contested() bool { return c.Conflicts() > 0 }

// Latest is the ID of the validator's latest own block, or empty.
func (c *Core) Latest() spec.BlockID {
	if c.last == (position{}) {
		return ""
	}
	return c.graph.header(c.last).id
}

// Height is the number of blocks in the DAG, and in those of earlier epochs.
func (c *Core) Height() uint64 { return c.graph.height }

// Find returns the number of a block of the DAG. Blocks are numbered from 0 in
// the order of adding, so parents come first.
func (c *Core) Find(id spec.BlockID) (number uint64, found bool) {
	if at, found := c.graph.find(id); found {
		return c.graph.header(at).number, true
	}
	return 0, false
}

// Block returns the block with this number, which must be below Height.
func (c *Core) Block(number uint64) *spec.Block { return c.tables.blocks.must(number) }
