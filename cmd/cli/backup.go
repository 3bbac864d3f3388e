package cli

import (
	"errors"
	"fmt"
	"io/fs"
	"os"

	"casanova/impl/node"
)

func init() {
	register[backupCommand](groupRun, "backup", "Save all that a validator needs, while it runs or not.")
	register[restoreCommand](groupRun, "restore", "Make a validator's directory from a backup.")
}

type backupCommand struct {
	Dir  string `required:"" placeholder:"DIR" help:"The validator's directory."`
	File string `arg:"" help:"The file to make."`
}

func (*backupCommand) Help() string {
	return `The file has the secret key, the settings, the API's token and certificate, and
the blocks. It has no wallet. An existing file is never replaced.

Example:

  casanova backup --dir net/v0 v0.backup`
}

func (cmd *backupCommand) Run(c *console) error {
	c.stopOnSignal()
	file, err := os.OpenFile(cmd.File, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%s exists, and is left as it is", cmd.File)
	} else if err != nil {
		return err
	}
	blocks, err := node.Backup(c.ctx, c.nodeOptions(cmd.Dir), file)
	if err = errors.Join(err, file.Sync(), file.Close()); err != nil {
		os.Remove(cmd.File)
		return err
	}
	fmt.Fprintf(c.out, "Saved %d blocks in %s. It holds the validator's secret key.\n", blocks, cmd.File)
	return nil
}

type restoreCommand struct {
	Dir  string `required:"" placeholder:"DIR" help:"A new directory, or the validator's own without its data."`
	File string `arg:"" help:"A file made by backup."`
}

func (*restoreCommand) Help() string {
	return `Files that the directory has are kept. Validators may be restored and started in
any order: each signs nothing until every peer has answered.

Example:

  casanova restore --dir net/v0 v0.backup`
}

func (cmd *restoreCommand) Run(c *console) error {
	c.stopOnSignal()
	blocks, err := node.Restore(c.ctx, c.nodeOptions(cmd.Dir), cmd.File)
	if err == nil {
		fmt.Fprintf(c.out, "Restored %d blocks to %s. Once started, it signs nothing until every peer has answered.\n",
			blocks, cmd.Dir)
	}
	return err
}
