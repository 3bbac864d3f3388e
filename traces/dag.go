package traces

import (
	"cmp"
	"errors"
	"fmt"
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

// Write writes the DAG as a DAG file. Its names must be valid UTF-8.
func (d *DAG) Write(w io.Writer) error { return WriteDAG(w, d.Committee, slices.Values(d.Blocks)) }

// WriteDAG is DAG.Write for blocks that do not fit in memory.
func WriteDAG(w io.Writer, committee spec.Committee, blocks iter.Seq[*spec.Block]) error {
	lines := newLineWriter(w)
	lines.write(toPlainCommittee(dagFormat, committee))
	for b := range blocks {
		if lines.write(toPlainBlock(committee, b)); lines.err != nil {
			break
		}
	}
	return lines.close()
}

type dagReader struct {
	*lineReader
	committee spec.Committee
	names     roster
	blockList
	lineOf   []int
	idHashes []uint64
	// unsorted is set once a block has come before a parent, or has a wrong prev.
	unsorted bool
	quick    quickDecoder
}

func readDAG(lines *lineReader) (*DAG, error) {
	r := &dagReader{lineReader: lines, blockList: newBlockList()}
	r.quick.known = &r.blockList
	headerLine := r.number
	var err error
	if r.committee, err = r.header(); err != nil {
		return nil, err
	}
	r.names = newRoster(r.committee)
	err = r.body()
	// A clash of ids is on an earlier line than any other error.
	if err = cmp.Or(r.checkIDs(), err); err != nil {
		return nil, err
	}
	if len(r.blocks) == 0 {
		return nil, lineError(headerLine, errors.New("no blocks follow the header"))
	}
	sorted, err := r.parentsFirst()
	if err != nil {
		return nil, err
	}
	return &DAG{Committee: r.committee, Blocks: sorted}, nil
}

func (r *dagReader) body() error {
	for {
		if more, err := r.next(); err != nil || !more {
			return err
		}
		if err := r.line(); err != nil {
			return err
		}
	}
}

func (r *dagReader) header() (spec.Committee, error) {
	var header plainCommittee
	if err := r.decode(&header); err != nil {
		return spec.Committee{}, err
	}
	committee, err := header.committee()
	if err != nil {
		return spec.Committee{}, lineError(r.number, err)
	}
	return committee, nil
}

func (r *dagReader) line() error {
	plain, understood := r.quick.decode(r.text)
	if !understood {
		var decoded plainBlock
		if err := r.decode(&decoded); err != nil {
			if format, _ := r.format(); format != "" {
				return r.repeatedHeader(format)
			}
			return err
		}
		plain = decoded
	}
	b, err := plain.block(r.names)
	if err == nil {
		err = r.include(b)
	}
	if err != nil {
		return lineError(r.number, err)
	}
	return nil
}

func (r *dagReader) repeatedHeader(format string) error {
	if format != dagFormat {
		return r.errorf("unknown format version %q in a file of %q", format, dagFormat)
	}
	committee, err := r.header()
	if err == nil && !reflect.DeepEqual(committee, r.committee) {
		return r.errorf("this header differs from the first; only files of one committee can be joined")
	}
	return err
}

func (r *dagReader) include(b *spec.Block) error {
	if err := b.Validate(r.committee); err != nil {
		return fmt.Errorf("block %q: %w", b.ID, err)
	}
	if earlier, repeated := r.find(b.ID); repeated {
		if !reflect.DeepEqual(b, r.blocks[earlier]) && !reflect.DeepEqual(canonical(b), canonical(r.blocks[earlier])) {
			return fmt.Errorf("one name for two different blocks: %q is also on line %d", b.ID, r.lineOf[earlier])
		}
		return nil
	}
	r.unsorted, r.lineOf = r.unsorted || !r.followsItsParents(b), append(r.lineOf, r.number)
	r.add(b)
	for _, tx := range b.Txs {
		r.idHashes = append(r.idHashes, r.hashOf(tx.ID))
	}
	return nil
}

func (r *dagReader) followsItsParents(b *spec.Block) bool {
	for _, id := range b.Parents {
		if _, found := r.find(id); !found {
			return false
		}
	}
	prev, found := r.find(b.Prev)
	return b.Prev == "" || found && r.blocks[prev].Creator == b.Creator
}

// canonical removes the differences that mean nothing: order and repeats.
func canonical(b *spec.Block) spec.Block {
	c := *b
	c.Parents = slices.Compact(slices.Sorted(slices.Values(b.AllParents())))
	c.Txs = slices.SortedFunc(slices.Values(b.Txs), func(x, y spec.Transaction) int { return cmp.Compare(x.Index, y.Index) })
	c.Ballots = slices.SortedFunc(slices.Values(b.Ballots), func(x, y spec.Ballot) int { return cmp.Compare(x.Index, y.Index) })
	c.Messages = mapSlice(b.Messages, func(m spec.Message) spec.Message {
		m.Evidence = slices.Compact(slices.Sorted(slices.Values(m.Evidence)))
		return m
	})
	slices.SortFunc(c.Messages, func(x, y spec.Message) int { return cmp.Or(cmp.Compare(x.Index, y.Index), cmp.Compare(x.Kind, y.Kind)) })
	return c
}

// parentsFirst is a depth-first sort with its own stack, since a file in
// reverse order is as deep as it is long.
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
			entered[number], stack = true, append(stack, frame{number, r.blocks[number].AllParents()})
		}
	}
	for root := range r.blocks {
		for enter(root); len(stack) > 0; {
			top := &stack[len(stack)-1]
			b, line := r.blocks[top.number], r.lineOf[top.number]
			if len(top.parents) == 0 {
				placed[top.number], sorted, stack = true, append(sorted, b), stack[:len(stack)-1]
				continue
			}
			id := top.parents[0]
			top.parents = top.parents[1:]
			parent, found := r.find(id)
			switch {
			case !found:
				return nil, lineError(line, fmt.Errorf("missing parent: block %q names %q, which is not in the file", b.ID, id))
			case id == b.Prev && r.blocks[parent].Creator != b.Creator:
				return nil, lineError(line, fmt.Errorf("the prev of block %q is %q, which has another creator", b.ID, id))
			case entered[parent] && !placed[parent]:
				return nil, lineError(line, fmt.Errorf("cycle: block %q is an ancestor of itself, through %q", b.ID, id))
			}
			enter(parent)
		}
	}
	return sorted, nil
}
