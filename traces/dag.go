package traces

import (
	"cmp"
	"fmt"
	"hash/maphash"
	"io"
	"iter"
	"reflect"
	"slices"

	"casanova/spec"
)

// DAG is a committee and valid blocks, with every parent before its children.
type DAG struct {
	Committee spec.Committee
	Blocks    []*spec.Block
	// Epoch is the number of the committee, as in spec/epochs.md. Next is the DAG of the following epoch, or nil.
	Epoch int
	Next  *DAG
}

// Write writes the DAG and the epochs that follow it as a DAG file. Its names must be valid UTF-8.
func (d *DAG) Write(w io.Writer) error {
	for ; d != nil; d = d.Next {
		if err := WriteEpoch(w, d.Epoch, d.Committee, slices.Values(d.Blocks)); err != nil {
			return err
		}
	}
	return nil
}

// WriteDAG is WriteEpoch for epoch 0.
func WriteDAG(w io.Writer, committee spec.Committee, blocks iter.Seq[*spec.Block]) error {
	return WriteEpoch(w, 0, committee, blocks)
}

// WriteEpoch writes one epoch of a DAG file, whose blocks need not fit in memory.
// A whole file has each epoch from 0 on.
func WriteEpoch(w io.Writer, epoch int, committee spec.Committee, blocks iter.Seq[*spec.Block]) error {
	lines := newLineWriter(w)
	lines.write(toDAGHeader(epoch, committee))
	for b := range blocks {
		lines.write(toJSONBlock(committee, b))
		if lines.err != nil {
			break
		}
	}
	return lines.close()
}

// dagReader collects the blocks of one epoch.
type dagReader struct {
	*lineReader
	committee  spec.Committee
	headerLine int
	names      roster
	blocks     []*spec.Block
	// numbers has each block's position in blocks.
	numbers map[spec.BlockID]int
	// lineOf has the line of each of blocks.
	lineOf []int
	// idHashes has a hash, under seed, of the id of each transaction in blocks. See checkIDs.
	seed     maphash.Seed
	idHashes []uint64
	// unsorted is set once a block has come before a parent, or has a prev by another creator.
	unsorted bool
}

// newDAGReader must be called while lines is on the epoch's first header.
func newDAGReader(lines *lineReader, committee spec.Committee) *dagReader {
	return &dagReader{
		lineReader: lines, committee: committee, headerLine: lines.number, names: newRoster(committee),
		numbers: map[spec.BlockID]int{}, seed: maphash.MakeSeed(),
	}
}

// readBlocks stops at the next header and returns its format, which is empty at the end of the file.
func (r *dagReader) readBlocks() (format string, err error) {
	for format == "" && err == nil {
		if more, err := r.next(); err != nil || !more {
			return "", err
		}
		format, err = r.readLine()
	}
	return format, err
}

// readLine adds the block on the current line. If the line is a header instead, it returns its format.
func (r *dagReader) readLine() (format string, err error) {
	var p jsonBlock
	if err := r.decode(&p); err != nil {
		if format, _ := r.format(); format != "" {
			return format, nil
		}
		return "", err
	}
	b, err := p.block(r.names)
	if err == nil {
		err = r.include(b)
	}
	if err != nil {
		return "", lineError(r.number, err)
	}
	return "", nil
}

func (r *dagReader) include(b *spec.Block) error {
	if err := b.Validate(r.committee); err != nil {
		return fmt.Errorf("block %q: %w", b.ID, err)
	}
	if earlier, repeated := r.numbers[b.ID]; repeated {
		first := r.blocks[earlier]
		if !reflect.DeepEqual(b, first) && !reflect.DeepEqual(canonical(b), canonical(first)) {
			return fmt.Errorf("one name for two different blocks: %q is also on line %d", b.ID, r.lineOf[earlier])
		}
		return nil
	}
	r.unsorted = r.unsorted || !r.followsItsParents(b)
	r.lineOf = append(r.lineOf, r.number)
	r.numbers[b.ID] = len(r.blocks)
	r.blocks = append(r.blocks, b)
	for _, tx := range b.Txs {
		r.idHashes = append(r.idHashes, r.hashOf(tx.ID))
	}
	return nil
}

func (r *dagReader) followsItsParents(b *spec.Block) bool {
	for _, id := range b.Parents {
		if _, found := r.numbers[id]; !found {
			return false
		}
	}
	prev, found := r.numbers[b.Prev]
	return b.Prev == "" || (found && r.blocks[prev].Creator == b.Creator)
}

// canonical removes the differences that mean nothing: order and repeats.
func canonical(b *spec.Block) spec.Block {
	c := *b
	c.Parents = slices.Compact(slices.Sorted(slices.Values(b.AllParents())))
	c.Txs = slices.SortedFunc(slices.Values(b.Txs), func(x, y spec.Transaction) int {
		return cmp.Compare(x.Index, y.Index)
	})
	c.Ballots = slices.SortedFunc(slices.Values(b.Ballots), func(x, y spec.Ballot) int {
		return cmp.Compare(x.Index, y.Index)
	})
	c.Messages = mapSlice(b.Messages, func(m spec.Message) spec.Message {
		m.Evidence = slices.Compact(slices.Sorted(slices.Values(m.Evidence)))
		return m
	})
	slices.SortFunc(c.Messages, func(x, y spec.Message) int {
		return cmp.Or(cmp.Compare(x.Index, y.Index), cmp.Compare(x.Kind, y.Kind))
	})
	return c
}

// parentsFirst returns the blocks with every parent before its children. The search is depth-first,
// and has its own stack, since a file in reverse order is as deep as it is long.
func (r *dagReader) parentsFirst() ([]*spec.Block, error) {
	if !r.unsorted {
		return r.blocks, nil
	}
	type frame struct {
		number  int
		parents []spec.BlockID
	}
	entered, placed := make([]bool, len(r.blocks)), make([]bool, len(r.blocks))
	sorted := make([]*spec.Block, 0, len(r.blocks))
	var stack []frame
	enter := func(number int) {
		if !entered[number] {
			entered[number] = true
			stack = append(stack, frame{number, r.blocks[number].AllParents()})
		}
	}
	for root := range r.blocks {
		enter(root)
		for len(stack) > 0 {
			top := &stack[len(stack)-1]
			b, line := r.blocks[top.number], r.lineOf[top.number]
			if len(top.parents) == 0 {
				placed[top.number] = true
				sorted = append(sorted, b)
				stack = stack[:len(stack)-1]
				continue
			}
			id := top.parents[0]
			top.parents = top.parents[1:]
			parent, found := r.numbers[id]
			switch {
			case !found:
				return nil, lineErrorf(line, "missing parent: block %q names %q, which is not in the file", b.ID, id)
			case id == b.Prev && r.blocks[parent].Creator != b.Creator:
				return nil, lineErrorf(line, "the prev of block %q is %q, which has another creator", b.ID, id)
			case entered[parent] && !placed[parent]:
				return nil, lineErrorf(line, "cycle: block %q is an ancestor of itself, through %q", b.ID, id)
			}
			enter(parent)
		}
	}
	return sorted, nil
}
