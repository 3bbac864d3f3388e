// Package backup reads and writes the file of casanova backup; see docs/recovery.md. The file is a zip
// archive, whose checksums reveal damage:
//
//	backup.json        the Manifest
//	files/PATH         each small file of the validator's directory
//	blocks             a run of the blocks, parents first
//	proofs, proofs-K   a run for each epoch, with two blocks for each proof
//	epochs             a run of the starts of the epochs after the first, if there are any
//
// A run is a sequence of records, each a length (4 bytes, big-endian) and that many bytes.
package backup

import (
	"archive/zip"
	"bufio"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"path/filepath"
	"strings"

	"casanova/impl/internal/jsonfile"
	"casanova/impl/internal/signed"
)

// Format is the version of this layout. The blocks are in the network's wire format.
const Format = "casanova-backup/1"

const (
	manifestEntry = "backup.json"
	filesPrefix   = "files/"
	// Blocks and Epochs are the names of two runs.
	Blocks, Epochs = "blocks", "epochs"

	// maxFiles has room for the cards of observers.
	maxFiles     = 80
	maxFileBytes = 16 << 20
)

// Manifest says whose backup it is.
type Manifest struct {
	Format    string `json:"format"`
	Validator string `json:"validator"`
	Blocks    uint64 `json:"blocks"`
	// Epoch is the latest.
	Epoch int `json:"epoch,omitzero"`
}

// ProofsOf names the run that has two blocks for each proof of an epoch.
func ProofsOf(epoch int) string {
	if epoch == 0 {
		return "proofs"
	}
	return fmt.Sprint("proofs-", epoch)
}

// Records are encoded values. An error ends them.
type Records = iter.Seq2[[]byte, error]

// Run is an entry of the archive that holds records.
type Run struct {
	Name    string
	Records Records
}

// Write takes files by their paths in the directory, with slashes.
func Write(w io.Writer, m Manifest, files map[string][]byte, runs ...Run) error {
	archive := zip.NewWriter(w)
	m.Format = Format
	manifest, _ := json.Marshal(m)
	err := writeFile(archive, manifestEntry, append(manifest, '\n'))
	for name, data := range files {
		err = errors.Join(err, writeFile(archive, filesPrefix+name, data))
	}
	for _, run := range runs {
		if err == nil {
			err = writeRecords(archive, run.Name, run.Records)
		}
	}
	if err != nil {
		return err
	}
	return archive.Close()
}

// create does not compress, since ids and signatures are most of the bytes.
func create(archive *zip.Writer, name string) (io.Writer, error) {
	header := &zip.FileHeader{Name: name, Method: zip.Store}
	header.SetMode(0o600)
	return archive.CreateHeader(header)
}

func writeFile(archive *zip.Writer, name string, data []byte) error {
	entry, err := create(archive, name)
	if err == nil {
		_, err = entry.Write(data)
	}
	return err
}

func writeRecords(archive *zip.Writer, name string, records Records) error {
	entry, err := create(archive, name)
	if err != nil {
		return err
	}
	for record, err := range records {
		if err == nil {
			_, err = entry.Write(append(binary.BigEndian.AppendUint32(nil, uint32(len(record))), record...))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// Reader is an open backup.
type Reader struct {
	Manifest
	// Files has paths that stay inside a directory.
	Files   map[string][]byte
	archive *zip.ReadCloser
}

// Open reads the manifest and the small files. Its errors do not name the path.
func Open(path string) (*Reader, error) {
	archive, err := zip.OpenReader(path)
	if errors.Is(err, zip.ErrFormat) {
		return nil, errors.New("it is not a backup, or it is cut short")
	} else if failure, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, failure.Err
	} else if err != nil {
		return nil, err
	}
	r := &Reader{archive: archive, Files: map[string][]byte{}}
	if err := r.readFiles(); err != nil {
		archive.Close()
		return nil, err
	}
	return r, nil
}

func (r *Reader) readFiles() error {
	manifest, err := r.readFile(manifestEntry)
	if err == nil {
		err = jsonfile.Parse(manifest, Format, &r.Manifest)
	}
	if err != nil {
		return fmt.Errorf("it is not a usable backup: %w", err)
	}
	for _, entry := range r.archive.File {
		name, isFile := strings.CutPrefix(entry.Name, filesPrefix)
		switch {
		case !isFile || entry.FileInfo().IsDir():
			continue
		case !filepath.IsLocal(name):
			return fmt.Errorf("its file %q would lie outside the directory", name)
		case len(r.Files) == maxFiles:
			return fmt.Errorf("it has over %d files", maxFiles)
		}
		if r.Files[name], err = r.readFile(entry.Name); err != nil {
			return err
		}
	}
	return nil
}

func (r *Reader) readFile(name string) ([]byte, error) {
	entry, err := r.archive.Open(name)
	if err != nil {
		return nil, err
	}
	defer entry.Close()
	data, err := io.ReadAll(io.LimitReader(entry, maxFileBytes+1))
	if err != nil {
		return nil, damaged(name, err)
	} else if len(data) > maxFileBytes {
		return nil, fmt.Errorf("its %s is over the limit of %d MiB", name, maxFileBytes>>20)
	}
	return data, nil
}

func damaged(entry string, cause error) error {
	return fmt.Errorf("its entry %q is damaged: %w", entry, cause)
}

// Records reads a run.
func (r *Reader) Records(name string) Records {
	return func(yield func([]byte, error) bool) {
		entry, err := r.archive.Open(name)
		if err != nil {
			yield(nil, err)
			return
		}
		defer entry.Close()
		for source := bufio.NewReader(entry); ; {
			record, err := readRecord(source)
			if err != nil && err != io.EOF {
				yield(nil, damaged(name, err))
			}
			if err != nil || !yield(record, nil) {
				return
			}
		}
	}
}

func readRecord(source io.Reader) ([]byte, error) {
	var size uint32
	if err := binary.Read(source, binary.BigEndian, &size); err != nil {
		return nil, err
	} else if size > signed.MaxBlockBytes {
		return nil, fmt.Errorf("a record claims %d bytes", size)
	}
	record := make([]byte, size)
	_, err := io.ReadFull(source, record)
	if err == io.EOF {
		err = io.ErrUnexpectedEOF
	}
	return record, err
}

// Close ends the use of the reader.
func (r *Reader) Close() error { return r.archive.Close() }
