#!/usr/bin/env bash
# Tests the kernels that this CPU may lack: NEON in QEMU, and AVX-512 in Bochs,
# which boots Linux with nothing but the tests. It takes a few minutes.
# It needs these Debian packages:
#   qemu-user bochs bochs-term bochsbios vgabios isolinux syslinux-common xorriso cpio
set -euo pipefail
kernel=$(realpath "${1:?give an x86-64 Linux kernel, such as /boot/vmlinuz-*}")
cd "$(dirname "$0")"
export CGO_ENABLED=0
GOARCH=arm64 go test -exec qemu-aarch64 -short . ../../../hvp/...

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir "$work/root" "$work/iso"
GOARCH=amd64 go test -c -o "$work/root/tests" .
cd "$work"
# The sleep lets the serial port write the last lines.
cat >init.go <<END
package main
import ("fmt"; "os"; "os/exec"; "time")
func main() {
	tests := exec.Command("/tests", "-test.v", "-test.skip", "SixteenRegisters")
	tests.Stdin, tests.Stdout, tests.Stderr = os.Stdin, os.Stdout, os.Stderr
	fmt.Println(tests.Run())
	time.Sleep(time.Second)
}
END
GOARCH=amd64 go build -o root/init init.go
(cd root && find . | cpio --quiet -o -H newc >../iso/initrd)
cp "$kernel" iso/linux
cp /usr/lib/ISOLINUX/isolinux.bin /usr/lib/syslinux/modules/bios/ldlinux.c32 iso
# Linux turns all vector units off if it sees the size that Bochs gives their compacted state.
# When init ends, Linux panics and resets the CPU, which stops Bochs.
echo 'default linux initrd=initrd console=ttyS0,115200 quiet clearcpuid=xsaves,xsavec panic=-1 reboot=t' >iso/isolinux.cfg
xorriso -as mkisofs -quiet -o boot.iso -b isolinux.bin -no-emul-boot -boot-load-size 4 -boot-info-table iso
cat >bochsrc <<END
megs: 512
cpu: model=corei7_skylake_x, ips=200000000, reset_on_triple_fault=0
ata0-master: type=cdrom, path=boot.iso, status=inserted
boot: cdrom
com1: enabled=1, mode=file, dev=serial.txt
display_library: term
sound: driver=dummy
panic: action=fatal
END
printf 'continue\nquit\n' >commands
TERM=xterm timeout 900 script -qc 'bochs -q -f bochsrc -rc commands' /dev/null </dev/null >screen.txt || true
grep -v -e '^=== ' -e '^\[' serial.txt
grep -q -e '--- PASS.*avx512' serial.txt && grep -q '^PASS' serial.txt
