package traces

import (
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"

	"casanova/spec"
)

// epochFormat is dagFormat with an epoch in the header.
const epochFormat = "casanova-dag/2"

type epochHeader struct {
	Format string `json:"format"`
	Epoch  *int   `json:"epoch"`
	jsonCommittee
}

// toDAGHeader uses version 1 for epoch 0, so that the first release can read any file that has only that epoch.
func toDAGHeader(epoch int, c spec.Committee) any {
	if epoch == 0 {
		return toJSONCommittee(dagFormat, c)
	}
	return epochHeader{epochFormat, &epoch, toJSONCommittee(epochFormat, c)}
}

func readDAGHeader(lines *lineReader, format string) (epoch int, c spec.Committee, err error) {
	header := epochHeader{}
	switch format {
	case dagFormat:
		header.Epoch, err = new(0), lines.decode(&header.jsonCommittee)
	case epochFormat:
		err = lines.decode(&header)
	default:
		err = lines.errorf("unknown format version %q in a file of %q or %q", format, dagFormat, epochFormat)
	}
	switch {
	case err != nil:
		return 0, c, err
	case header.Epoch == nil:
		return 0, c, lines.errorf("a header of %q needs the field %q", epochFormat, "epoch")
	case *header.Epoch < 0:
		return 0, c, lines.errorf("the epoch is negative (%d)", *header.Epoch)
	}
	c, err = header.committee()
	if err != nil {
		return 0, c, lineError(lines.number, err)
	}
	return *header.Epoch, c, nil
}

// epochReaders has a reader for each epoch that a header has named. A file that joins those of
// several validators has the header of an epoch more than once.
type epochReaders map[int]*dagReader

// readDAG reads a DAG file. lines must be on its first header, which has that format.
func readDAG(lines *lineReader, format string) (*DAG, error) {
	readers := epochReaders{}
	var err error
	for format != "" && err == nil {
		format, err = readers.readPart(lines, format)
	}
	epochs := slices.Sorted(maps.Keys(readers))
	for _, epoch := range epochs {
		// Only lines before an error have been read, so a clash of ids among them is the first error in the file.
		if clash := readers[epoch].checkIDs(); clash != nil {
			return nil, clash
		}
	}
	if err != nil {
		return nil, err
	}
	return readers.link(epochs)
}

// readPart reads a header and its blocks, and returns the format of the next header, if there is one.
func (readers epochReaders) readPart(lines *lineReader, format string) (next string, err error) {
	epoch, committee, err := readDAGHeader(lines, format)
	if err != nil {
		return "", err
	}
	if readers[epoch] == nil {
		readers[epoch] = newDAGReader(lines, committee)
	}
	r := readers[epoch]
	if !reflect.DeepEqual(committee, r.committee) {
		return "", lines.errorf("this header differs from the first of epoch %d, on line %d; "+
			"only files of one network can be joined", epoch, r.headerLine)
	}
	return r.readBlocks()
}

// link chains the epochs' DAGs by Next. It does not check that each but the last has ended:
// that takes the rules of the protocol, and is left to package audit.
func (readers epochReaders) link(epochs []int) (*DAG, error) {
	dags := make([]DAG, len(epochs))
	for at, epoch := range epochs {
		r := readers[epoch]
		if err := r.checkPlace(at, epoch, len(epochs)); err != nil {
			return nil, lineError(r.headerLine, err)
		}
		blocks, err := r.parentsFirst()
		if err != nil {
			return nil, err
		}
		dags[at] = DAG{Committee: r.committee, Blocks: blocks, Epoch: epoch}
		if at > 0 {
			dags[at-1].Next = &dags[at]
		}
	}
	return &dags[0], nil
}

// checkPlace checks an epoch that comes at position at, from 0, among the count epochs of a file.
func (r *dagReader) checkPlace(at, epoch, count int) error {
	switch {
	case epoch != at:
		return fmt.Errorf("missing epoch: the file has epoch %d and not epoch %d; epochs must run from 0 without a gap",
			epoch, at)
	case count == 1 && len(r.blocks) == 0:
		return errors.New("no blocks follow the header")
	case at < count-1 && len(r.blocks) == 0:
		return fmt.Errorf("epoch %d has not ended, although a later one follows: it has no blocks", epoch)
	case count > 1 && r.committee.Protocol != spec.Casanova:
		return fmt.Errorf("the file has several epochs, which protocol %s cannot have", r.committee.Protocol)
	}
	return nil
}
