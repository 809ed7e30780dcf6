package link

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"syscall"

	"cgmap/drivers/device"
)

// Holder names another process that has a serial link's device open for reading, if there is one. The
// kernel's claim to exclusive use bars only later openers, and two readers each get a part of every
// line. Many a holder never reads, so this is no reason to refuse the port.
//
// Linux shows a process's descriptors only to its own user and to root, but its controlling
// terminal, which is how a getty has a port, to everyone.
func Holder(config device.LinkConfig) string {
	if kind, path := Locate(config); kind == Serial {
		return holderOf(path)
	}
	return ""
}

func holderOf(path string) string {
	device, _ := filepath.EvalSymlinks(path)
	info, _ := os.Stat(device)
	if info == nil || info.Mode()&os.ModeCharDevice == 0 || device == os.DevNull {
		return "" // opening it will say what is wrong
	}
	processes, _ := filepath.Glob("/proc/[1-9]*")
	for _, process := range processes {
		if pid := filepath.Base(process); pid != strconv.Itoa(os.Getpid()) && holds(process, device, info) {
			name, _ := os.ReadFile(process + "/comm")
			return fmt.Sprintf("%q, process %s", bytes.TrimSpace(name), pid)
		}
	}
	return ""
}

func holds(process, device string, info os.FileInfo) bool {
	var reads bool
	descriptors, _ := os.ReadDir(process + "/fd")
	for _, descriptor := range descriptors {
		link := process + "/fd/" + descriptor.Name()
		switch target, _ := os.Readlink(link); {
		case filepath.Base(target) == "ptmx" && filepath.Dir(device) == "/dev/pts":
			return false // whatever feeds a pseudo-terminal, such as socat, keeps both ends open
		case target == device:
			opened, _ := os.Stat(link)
			access, err := os.Lstat(link)
			reads = reads || err == nil && access.Mode()&syscall.S_IRUSR != 0 && os.SameFile(opened, info)
		}
	}
	// Pseudo-terminals in different containers share their numbers.
	return reads || filepath.Dir(device) != "/dev/pts" && controlledBy(process, info)
}

func controlledBy(process string, device os.FileInfo) bool {
	const terminalField = 4 // after the name, which may hold anything
	status, _ := os.ReadFile(process + "/stat")
	fields := bytes.Fields(status[bytes.LastIndexByte(status, ')')+1:])
	stat, ok := device.Sys().(*syscall.Stat_t)
	return ok && len(fields) > terminalField && string(fields[terminalField]) == fmt.Sprint(stat.Rdev)
}
