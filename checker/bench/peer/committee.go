package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/cometbft/cometbft/config"
	"github.com/cometbft/cometbft/p2p"
	"github.com/cometbft/cometbft/privval"
	"github.com/cometbft/cometbft/types"

	"casanova/checker/internal/load"
)

// lightLoad is the highest rate at which CometBFT gets its settings for latency.
const lightLoad = 2000

func measureCometBFT(ctx context.Context, plan load.Plan) (m load.Measurement, err error) {
	dir, err := os.MkdirTemp("", "cometbft-bench-")
	if err != nil {
		return m, err
	}
	defer os.RemoveAll(dir)
	setups, err := initCommittee(dir, plan.Rate > 0 && plan.Rate <= lightLoad)
	if err != nil {
		return m, err
	}
	self, err := os.Executable()
	if err != nil {
		return m, err
	}
	var endpoints []*endpoint
	for _, s := range setups {
		description, _ := json.Marshal(s)
		cmd := exec.Command(self, "-serve", string(description))
		cmd.Stderr = os.Stderr
		lifeline, inErr := cmd.StdinPipe()
		commits, outErr := cmd.StdoutPipe()
		if err := errors.Join(inErr, outErr, cmd.Start()); err != nil {
			return m, err
		}
		defer cmd.Wait()
		defer lifeline.Close()
		endpoints = append(endpoints, newEndpoint(s.RPC, commits))
	}
	for number, e := range endpoints {
		if err := e.awaitReady(ctx, plan.Transaction(math.MaxUint64-uint64(number), false)); err != nil {
			return m, err
		}
	}
	return load.Run(ctx, plan, func(ctx context.Context, at int, txs [][]byte) error {
		return endpoints[at].submit(ctx, txs)
	})
}

func initCommittee(dir string, forLatency bool) ([]setup, error) {
	genesis := types.GenesisDoc{
		ChainID: "bench", GenesisTime: time.Now(), ConsensusParams: types.DefaultConsensusParams(),
	}
	setups := make([]setup, validators)
	var peers []string
	for v := range setups {
		s := &setups[v]
		s.Dir, s.ForLatency = filepath.Join(dir, fmt.Sprint(v)), forLatency
		for _, address := range []*string{&s.Listen, &s.RPC} {
			listener, err := net.Listen("tcp", "127.0.0.1:0")
			if err != nil {
				return nil, err
			}
			defer listener.Close()
			*address = listener.Addr().String()
		}
		config.EnsureRoot(s.Dir)
		c := s.config()
		signer := privval.GenFilePV(c.PrivValidatorKeyFile(), c.PrivValidatorStateFile())
		signer.Save()
		key, err := p2p.LoadOrGenNodeKey(c.NodeKeyFile())
		if err != nil {
			return nil, err
		}
		genesis.Validators = append(genesis.Validators, types.GenesisValidator{PubKey: signer.Key.PubKey, Power: 1})
		peers = append(peers, p2p.IDAddressString(key.ID(), s.Listen))
	}
	for v := range setups {
		// Each dials only the earlier ones, since two that dial each other at once may both hang up.
		setups[v].Peers = strings.Join(peers[:v], ",")
		if err := genesis.SaveAs(setups[v].config().GenesisFile()); err != nil {
			return nil, err
		}
	}
	return setups, nil
}
