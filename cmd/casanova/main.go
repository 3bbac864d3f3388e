// Command casanova verifies, audits and runs the Casanova consensus protocol.
package main

import "casanova/cmd/cli"

func main() { cli.Main(nil) }
