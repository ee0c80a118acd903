package main

import (
	"bytes"
	"crypto/sha256"
	"encoding/gob"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"

	"github.com/nashgan/nashgan/internal/problems/suite"
)

// notebook keeps finished runs in a folder, so that an experiment that was stopped goes on where it was.
type notebook struct{ dir string }

// programHash identifies this binary. Kept runs are stale for any other, which may give other results.
var programHash = sync.OnceValues(func() ([]byte, error) {
	path, err := os.Executable()
	if err != nil {
		return nil, err
	}
	binary, err := os.ReadFile(path)
	sum := sha256.Sum256(binary)
	return sum[:], err
})

// recall returns the outcome that n keeps under key. If there is none, it trains and keeps that.
func recall[T outcome | suite.Outcome](n notebook, key string, train func() (T, error)) (o T, err error) {
	program, err := programHash()
	if err != nil {
		return o, err
	}
	path := filepath.Join(n.dir, fmt.Sprintf("%x", sha256.Sum256(fmt.Appendf(nil, "%s%x", key, program))))
	if kept, err := os.ReadFile(path); err == nil && gob.NewDecoder(bytes.NewReader(kept)).Decode(&o) == nil {
		return o, nil
	}
	if o, err = train(); err != nil {
		return o, err
	}
	var record bytes.Buffer
	if err := errors.Join(gob.NewEncoder(&record).Encode(o), os.MkdirAll(n.dir, 0o777)); err != nil {
		return o, err
	}
	return o, os.WriteFile(path, record.Bytes(), 0o666)
}
