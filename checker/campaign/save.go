package campaign

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"
)

// Save writes a failure's trace and its DAG into a directory, and returns their
// paths. The names come from the content, so no failure overwrites another.
func (r Result) Save(dir string) (tracePath, dagPath string, err error) {
	if r.Trace == nil {
		return "", "", errors.New("the result has no trace")
	}
	var trace, dag bytes.Buffer
	err = errors.Join(r.Trace.Write(&trace), r.Trace.DAG().Write(&dag), os.MkdirAll(dir, 0o777))
	if err != nil {
		return "", "", err
	}
	digest := sha256.Sum256(trace.Bytes())
	stem := filepath.Join(dir, fmt.Sprintf("%s-%x", r.Property, digest[:4]))
	tracePath, dagPath = stem+".trace.jsonl", stem+".dag.jsonl"
	err = errors.Join(os.WriteFile(tracePath, trace.Bytes(), 0o666), os.WriteFile(dagPath, dag.Bytes(), 0o666))
	return tracePath, dagPath, err
}
