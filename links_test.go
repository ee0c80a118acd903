package nashgan_test

import (
	"os/exec"
	"regexp"
	"testing"
)

func TestTheLibrariesLinkNoModuleForFiles(t *testing.T) {
	linked, err := exec.Command("go", "list", "-deps", "./optim", "./hvp", "./adversarial", "./nn").Output()
	if found := regexp.MustCompile(`.*(xuri|parquet|internal/formats|gonum.org/v1/plot).*`).Find(linked); err != nil || found != nil {
		t.Errorf("they link %s (%v)", found, err)
	}
}
