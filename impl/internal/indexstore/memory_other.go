//go:build !linux

package indexstore

func newBloom(blocks int) (bloom, error) { return make(bloom, blocks), nil }

func (bloom) free() {}
