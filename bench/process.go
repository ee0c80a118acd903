package main

import (
	"cmp"
	"context"
	_ "embed"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
)

//go:embed models.py
var modelsScript string

// request is one line of JSON to a contender in another process: a model to load, or else the
// seconds to time it for. A model's step takes so many products with J.
type request struct {
	Model    *modelProblem `json:"model"`
	Seconds  float64       `json:"seconds"`
	Products int           `json:"products"`
}

// process is a contender that answers requests on its standard streams.
type process struct {
	name    string
	command *exec.Cmd
	in      io.WriteCloser
	out     *json.Decoder
}

func start(name string, command *exec.Cmd) (*process, error) {
	command.Stderr = os.Stderr
	in, err := command.StdinPipe()
	if err != nil {
		return nil, err
	}
	out, err := command.StdoutPipe()
	if err != nil {
		return nil, err
	}
	return &process{name, command, in, json.NewDecoder(out)}, command.Start()
}

func (p *process) ask(r request, reply any) error {
	err := json.NewEncoder(p.in).Encode(r)
	if err == nil {
		err = p.out.Decode(reply)
	}
	if err != nil {
		return fmt.Errorf("%s stopped answering (%w); see its messages above", p.name, err)
	}
	return nil
}

// load gives p a model, and checks its derivatives against ours. It returns p's name, and what times a step of so many products.
func (p *process) load(m userModel) (name string, timerOf func(products int) timer, err error) {
	got, want, err := p.answer(m)
	if err == nil && check(got, want, rounding) != nil {
		// Among the millions of units of a large net, rounding takes a few across the kink of their ReLU. Without kinks, it must agree as well as any.
		const withKinks = 5e-3
		smoothGot, smoothWant, smoothErr := p.answer(m.smooth())
		got, want, err = p.answer(m)
		err = cmp.Or(smoothErr, err, check(smoothGot, smoothWant, rounding), check(got, want, withKinks))
	}
	return got.Name, func(products int) timer {
		return func(atLeast float64) (seconds float64, err error) {
			err = p.ask(request{Seconds: atLeast, Products: products}, &seconds)
			return seconds, err
		}
	}, err
}

// answer gives p a model, and returns its derivatives and ours.
func (p *process) answer(m userModel) (got, want answer, err error) {
	problem, want, err := m.problem()
	if err == nil {
		err = p.ask(request{Model: problem}, &got)
	}
	return got, want, err
}

func (p *process) Close() error { return errors.Join(p.in.Close(), p.command.Wait()) }

// python returns the interpreter that has the peers, and first installs them in the user's cache if they are missing.
func python(ctx context.Context) (string, error) {
	cache, err := os.UserCacheDir()
	if err != nil {
		return "", err
	}
	dir := filepath.Join(cache, "nashgan", "peers")
	interpreter := filepath.Join(dir, "bin", "python")
	const check = "import importlib.util as u; exit(not (u.find_spec('jax') and u.find_spec('torch')))"
	if exec.CommandContext(ctx, interpreter, "-c", check).Run() == nil {
		return interpreter, nil
	}
	installers := []string{"micromamba", "mamba", "conda"}
	i := slices.IndexFunc(installers, func(name string) bool {
		_, err := exec.LookPath(name)
		return err == nil
	})
	if i < 0 {
		return "", errors.New("installing JAX and PyTorch needs micromamba, mamba or conda; install one, or name a Python that has both with -python")
	}
	fmt.Fprintln(os.Stderr, "installing JAX and PyTorch in", dir)
	install := exec.CommandContext(ctx, installers[i], "create", "-y", "-p", dir, "-c", "conda-forge",
		"python=3.12", "numpy", "scipy", "jax", "jaxlib=*=cpu*", "pytorch-cpu")
	install.Stdout, install.Stderr = os.Stderr, os.Stderr
	if err := install.Run(); err != nil {
		return "", fmt.Errorf("installing the peers: %w; remove %s and try again, or name a Python that has them with -python", err, dir)
	}
	return interpreter, nil
}
