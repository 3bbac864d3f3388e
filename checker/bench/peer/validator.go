package main

import (
	"context"
	"encoding/binary"
	"encoding/json"
	"io"
	"os"
	"runtime/debug"
	"time"

	abci "github.com/cometbft/cometbft/abci/types"
	"github.com/cometbft/cometbft/config"
	"github.com/cometbft/cometbft/libs/log"
	"github.com/cometbft/cometbft/node"
	"github.com/cometbft/cometbft/p2p"
	"github.com/cometbft/cometbft/privval"
	"github.com/cometbft/cometbft/proxy"

	"casanova/checker/internal/load"
)

// setup describes one CometBFT process.
type setup struct {
	Dir, Listen, RPC, Peers string
	// ForLatency picks the settings that suit a light load.
	ForLatency bool
}

func (s setup) config() *config.Config {
	c := config.DefaultConfig().SetRoot(s.Dir)
	c.RPC.ListenAddress = "tcp://" + s.RPC
	c.RPC.MaxRequestBatchSize, c.RPC.MaxBodyBytes, c.RPC.MaxOpenConnections = 0, 16<<20, 0
	c.P2P.ListenAddress, c.P2P.PersistentPeers = "tcp://"+s.Listen, s.Peers
	c.P2P.PexReactor, c.P2P.AddrBookStrict, c.P2P.AllowDuplicateIP = false, false, true
	c.P2P.SendRate, c.P2P.RecvRate, c.P2P.MaxPacketMsgPayloadSize = 1<<30, 1<<30, 64<<10
	c.Consensus.TimeoutCommit, c.Consensus.SkipTimeoutCommit = 0, true
	c.Mempool.Size, c.Mempool.Recheck = 200_000, false
	c.TxIndex.Indexer, c.Storage.DiscardABCIResponses = "null", true
	c.Consensus.PeerGossipSleepDuration, c.P2P.FlushThrottleTimeout = 5*time.Millisecond, time.Millisecond
	c.Mempool.Broadcast = false
	if s.ForLatency {
		c.Consensus.PeerGossipSleepDuration, c.P2P.FlushThrottleTimeout, c.Mempool.Broadcast = time.Millisecond, 0, true
		c.Consensus.CreateEmptyBlocks = false
	}
	return c
}

// serveValidator runs until its standard input closes.
func serveValidator(description string) error {
	var s setup
	if err := json.Unmarshal([]byte(description), &s); err != nil {
		return err
	}
	// Its heap is small, so by default it would collect far more often than Casanova.
	debug.SetGCPercent(400)
	c := s.config()
	key, err := p2p.LoadNodeKey(c.NodeKeyFile())
	if err != nil {
		return err
	}
	application := proxy.NewConnSyncLocalClientCreator(&register{values: map[string][]byte{}})
	validator, err := node.NewNode(c, privval.LoadFilePV(c.PrivValidatorKeyFile(), c.PrivValidatorStateFile()), key,
		application, node.DefaultGenesisDocProviderFunc(c),
		config.DefaultDBProvider, node.DefaultMetricsProvider(c.Instrumentation), log.NewNopLogger())
	if err != nil {
		return err
	}
	if err := validator.Start(); err != nil {
		return err
	}
	_, err = io.Copy(io.Discard, os.Stdin)
	return err
}

// register keeps write-once keys in memory. It tells the client of each commit
// through a pipe, which costs CometBFT less than any of its own ways.
type register struct {
	abci.BaseApplication
	values    map[string][]byte
	committed []byte
}

func (r *register) FinalizeBlock(
	ctx context.Context, block *abci.RequestFinalizeBlock,
) (*abci.ResponseFinalizeBlock, error) {
	for _, tx := range block.Txs {
		if _, taken := r.values[string(tx[:load.KeyEnd])]; !taken {
			r.values[string(tx[:load.KeyEnd])] = tx[load.KeyEnd:]
		}
		r.committed = binary.BigEndian.AppendUint64(r.committed, numberOf(tx))
	}
	return r.BaseApplication.FinalizeBlock(ctx, block)
}

func (r *register) Commit(context.Context, *abci.RequestCommit) (*abci.ResponseCommit, error) {
	_, err := os.Stdout.Write(r.committed)
	r.committed = r.committed[:0]
	return &abci.ResponseCommit{}, err
}

func numberOf(tx []byte) uint64 { return binary.BigEndian.Uint64(tx[load.KeyEnd:]) }
