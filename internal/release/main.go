// Command release builds an archive of gantrain for each system, and their checksums. Run it in the repository's root:
//
//	go run ./internal/release [-out DIR]
package main

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"cmp"
	"compress/gzip"
	"crypto/sha256"
	"debug/buildinfo"
	"flag"
	"fmt"
	"io"
	"io/fs"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

func main() {
	out := flag.String("out", "dist", "the folder for the archives")
	flag.Parse()
	if err := releaseAll(*out); err != nil {
		log.Fatal(err)
	}
}

func releaseAll(out string) error {
	if err := os.MkdirAll(out, 0o777); err != nil {
		return err
	}
	var sums []byte
	for _, system := range []string{"linux", "darwin", "windows"} {
		for _, processor := range []string{"amd64", "arm64"} {
			name, archive, err := release(system, processor)
			if err == nil {
				err = os.WriteFile(filepath.Join(out, name), archive, 0o666)
			}
			if err != nil {
				return fmt.Errorf("%s/%s: %w", system, processor, err)
			}
			sums = fmt.Appendf(sums, "%x  %s\n", sha256.Sum256(archive), name)
			fmt.Println(filepath.Join(out, name))
		}
	}
	return os.WriteFile(filepath.Join(out, "SHA256SUMS"), sums, 0o666)
}

// release returns an archive, with a name that has the version which Go stamped on the program.
func release(system, processor string) (name string, archive []byte, err error) {
	dir, err := os.MkdirTemp("", "release")
	if err != nil {
		return "", nil, err
	}
	defer os.RemoveAll(dir)
	program, extension, pack := filepath.Join(dir, "gantrain"), ".tar.gz", packTar
	if system == "windows" {
		program, extension, pack = program+".exe", ".zip", packZip
	}
	build := exec.Command("go", "build", "-trimpath", "-ldflags=-s -w", "-o", program, "./cmd/gantrain")
	build.Env, build.Stderr = append(os.Environ(), "GOOS="+system, "GOARCH="+processor, "CGO_ENABLED=0"), os.Stderr
	if err := build.Run(); err != nil {
		return "", nil, err
	}
	info, err := buildinfo.ReadFile(program)
	if err != nil {
		return "", nil, err
	}
	err = os.CopyFS(filepath.Join(dir, "docs"), os.DirFS("docs"))
	for _, file := range []string{"README.md", "CHANGELOG.md", "LICENSE"} {
		text, failure := os.ReadFile(file)
		err = cmp.Or(err, failure, os.WriteFile(filepath.Join(dir, file), text, 0o666))
	}
	var packed bytes.Buffer
	err = cmp.Or(err, pack(&packed, os.DirFS(dir)))
	return fmt.Sprintf("gantrain-%s-%s-%s%s", strings.Trim(info.Main.Version, "()"), system, processor, extension), packed.Bytes(), err
}

func packTar(w io.Writer, files fs.FS) error {
	compressed := gzip.NewWriter(w)
	archive := tar.NewWriter(compressed)
	return cmp.Or(archive.AddFS(files), archive.Close(), compressed.Close())
}

func packZip(w io.Writer, files fs.FS) error {
	archive := zip.NewWriter(w)
	return cmp.Or(archive.AddFS(files), archive.Close())
}
