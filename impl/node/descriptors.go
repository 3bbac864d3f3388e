package node

import (
	"fmt"

	"casanova/impl/internal/api"
	"casanova/impl/internal/peer"
)

const (
	// spareDescriptors covers listeners, write-ahead logs, compactions and the like.
	spareDescriptors = 64
	// Pebble keeps 74 open files whatever it is told, and has no use for more than 1,000.
	fewestStoreFiles, mostStoreFiles = 74, 1000
	fewestClients                    = 16
)

// descriptors shares out the files that the process may have open, so that no
// stranger or client can take those that the store and the peers need.
type descriptors struct {
	// storeFiles is for each of the store's two databases.
	storeFiles, handshakes, clients int
}

func shareDescriptors(limit, validators int) (descriptors, error) {
	d := descriptors{
		storeFiles: min(max(limit/8, fewestStoreFiles), mostStoreFiles),
		handshakes: min(limit/8, peer.MaxHandshakes),
	}
	// A pair of validators has two connections, and a third while one is replaced.
	d.clients = min(limit-spareDescriptors-3*validators-2*d.storeFiles-d.handshakes, api.MaxConnections)
	if d.clients < fewestClients {
		return d, fmt.Errorf("the process may open %d files, which is too few; "+
			"raise that with ulimit -n or LimitNOFILE", limit)
	}
	return d, nil
}
