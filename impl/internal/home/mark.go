package home

import (
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"casanova/impl/internal/jsonfile"
	"casanova/impl/internal/wire"
	"casanova/spec"
)

// The file of the Mark, and its format.
const MarkFile, MarkFormat = "signed.json", "casanova-signed/1"

// Mark records how far a validator has signed. It is kept outside the data directory, so
// that it shows when the data is missing or old.
type Mark struct {
	// Epoch is the one that the validator has reached.
	Epoch int
	// Latest is the last block that it signed there, or empty. A power loss
	// may take it back to an earlier one.
	Latest spec.BlockID
	// Restoring is set until every peer has shown what else it signed.
	Restoring bool
}

type markJSON struct {
	Format    string `json:"format"`
	Epoch     int    `json:"epoch,omitzero"`
	Latest    string `json:"latest"`
	Restoring bool   `json:"restoring"`
}

// ReadMark gives the zero Mark for a directory that has none.
func (h *Home) ReadMark() (Mark, error) {
	const remedy = "delete it, and start with --restored"
	var stored markJSON
	if err := jsonfile.Read(h.Path(MarkFile), MarkFormat, &stored); errors.Is(err, fs.ErrNotExist) {
		return Mark{}, nil
	} else if err != nil {
		return Mark{}, fmt.Errorf("%w; %s", err, remedy)
	}
	latest, err := hex.DecodeString(stored.Latest)
	isEmptyOrID := len(latest) == 0 || len(latest) == wire.HashSize
	if err != nil || !isEmptyOrID {
		return Mark{}, fmt.Errorf(`%s: "latest" is not a block's id; %s`, h.Path(MarkFile), remedy)
	}
	if stored.Epoch < 0 {
		return Mark{}, fmt.Errorf(`%s: "epoch" is negative; %s`, h.Path(MarkFile), remedy)
	}
	return Mark{stored.Epoch, spec.BlockID(latest), stored.Restoring}, nil
}

// WriteMark replaces the mark durably.
func (h *Home) WriteMark(m Mark) error {
	stored := markJSON{MarkFormat, m.Epoch, hex.EncodeToString([]byte(m.Latest)), m.Restoring}
	return jsonfile.Replace(h.Path(MarkFile), 0o644, stored)
}

// MarkWriter keeps the mark of a running validator. It changes with each block, so
// a new Latest is written over the old one, without a sync.
type MarkWriter struct {
	Home *Home
	// file is open while it has a mark that is not restoring, with Latest at offset.
	file   *os.File
	offset int64
	epoch  int
}

// Write replaces the mark. It syncs unless only Latest has changed.
func (w *MarkWriter) Write(m Mark) error {
	latest := hex.AppendEncode(nil, []byte(m.Latest))
	changesInPlace := !m.Restoring && m.Latest != ""
	if w.file != nil && changesInPlace && m.Epoch == w.epoch {
		_, err := w.file.WriteAt(latest, w.offset)
		return err
	}
	w.Close()
	if err := w.Home.WriteMark(m); err != nil || !changesInPlace {
		return err
	}
	text, err := os.ReadFile(w.Home.Path(MarkFile))
	if err == nil {
		w.offset, w.epoch = int64(bytes.Index(text, latest)), m.Epoch
		w.file, err = os.OpenFile(w.Home.Path(MarkFile), os.O_WRONLY, 0)
	}
	return err
}

// Close may be followed by more writes.
func (w *MarkWriter) Close() {
	if w.file != nil {
		w.file.Close()
		w.file = nil
	}
}
