package cli

import (
	"fmt"
	"iter"
	"path/filepath"
	"strconv"

	"casanova/checker/report"
	"casanova/impl/app/ledger"
	"casanova/impl/app/records"
	registerapp "casanova/impl/app/register"
	"casanova/impl/certified"
	"casanova/impl/node"
	"casanova/spec"
	"casanova/traces"
)

const (
	// labelRunes keeps the page from growing with the values.
	labelRunes = 60
	// maxDirectoryItems bounds the blocks and transactions of all epochs, since they are held in memory.
	maxDirectoryItems = 1 << 21
)

// readDirectory is a validator's export, with a label for each transaction whose application is built in.
func readDirectory(c *console, dir string) (report.Run, error) {
	trust, err := certified.ReadTrust(filepath.Join(dir, "genesis.json"), "")
	if err != nil {
		return report.Run{}, fmt.Errorf("%s is not a validator's directory: %w", dir, err)
	}
	run := report.Run{Labels: map[spec.TxID]string{}}
	next, items := &run.DAG, 0
	readEpoch := func(epoch int, committee spec.Committee, blocks iter.Seq[*spec.Block]) error {
		dag := &traces.DAG{Committee: committee, Epoch: epoch}
		*next, next = dag, &dag.Next
		for b := range blocks {
			items += 1 + len(b.Txs)
			if items > maxDirectoryItems {
				return fmt.Errorf("%s has over %d blocks and transactions, which is a report's limit",
					dir, maxDirectoryItems)
			}
			for at, tx := range b.Txs {
				run.Labels[tx.ID], b.Txs[at].Data = labelOf(trust.Application(), tx), nil
			}
			dag.Blocks = append(dag.Blocks, b)
		}
		return nil
	}
	options := c.nodeOptions(dir)
	options.ExportData = true
	err = node.ExportEpochs(c.ctx, options, readEpoch)
	return run, err
}

// labelOf leaves out what the index says already. It is empty if it cannot tell.
func labelOf(application string, tx spec.Transaction) string {
	if tx.Index.IsReserved() {
		return ""
	}
	switch application {
	case registerapp.Name:
		if _, value, err := registerapp.Decode(tx.Data); err == nil {
			return quotedStart(value)
		}
	case ledger.Name:
		if p, err := ledger.Decode(tx.Data); err == nil {
			return fmt.Sprintf("%d to %.6s", p.Amount, p.To.String())
		}
	case records.Name:
		u, err := records.Decode(tx.Data)
		if err == nil && u.Deleted {
			return "deletion"
		} else if err == nil {
			return quotedStart(u.Value)
		}
	}
	return ""
}

func quotedStart(value []byte) string {
	start := fmt.Sprintf("%.*s", labelRunes, value)
	if len(start) < len(value) {
		start += "…"
	}
	return strconv.Quote(start)
}
