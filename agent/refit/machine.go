package refit

import (
	"io/fs"
	"math"
	"os"
	"path"
	"strconv"
	"strings"
)

// availableBytes is how much more memory this process can take before it is refused or killed.
func availableBytes() int64 { return availableIn(os.DirFS("/")) }

// availableIn reads Linux's memory figures under root. What it cannot read sets no limit.
func availableIn(root fs.FS) int64 {
	const kilobyte = 1 << 10
	// A 32-bit process has 3 GB of addresses at most, and the database is mapped into up to 1 GB of them.
	headroom := int64(math.MaxInt64)
	if strconv.IntSize == 32 {
		headroom = 1536 * megabyte
	}
	number := func(file, label string) (int64, bool) { return numberAfter(root, file, label) }
	if available, known := number("proc/meminfo", "MemAvailable:"); known {
		swap, _ := number("proc/meminfo", "SwapFree:")
		headroom = min(headroom, (available+swap)*kilobyte)
	}
	// The heap takes addresses 64 MB at a time, and cannot reuse every gap between large arrays.
	const addressSlack = 128 * megabyte
	for limitLabel, usedLabel := range map[string]string{"Max address space": "VmSize:", "Max data size": "VmData:"} {
		if limit, known := number("proc/self/limits", limitLabel); known {
			used, _ := number("proc/self/status", usedLabel)
			headroom = min(headroom, limit-used*kilobyte-addressSlack)
		}
	}
	// A container or a service has the limits of its control group, and of each group above it.
	for group := path.Join("/", wordAfter(root, "proc/self/cgroup", "0::")); ; group = path.Dir(group) {
		folder := path.Join("sys/fs/cgroup", group)
		if limit, known := number(folder+"/memory.max", ""); known {
			used, _ := number(folder+"/memory.stat", "anon ")
			headroom = min(headroom, limit-used)
		}
		if group == "/" {
			break
		}
	}
	if limit, known := number("sys/fs/cgroup/memory/memory.limit_in_bytes", ""); known {
		used, _ := number("sys/fs/cgroup/memory/memory.stat", "total_rss ")
		headroom = min(headroom, limit-used)
	}
	return max(headroom, 0)
}

// numberAfter reports false for "max" and "unlimited" too.
func numberAfter(root fs.FS, file, label string) (int64, bool) {
	n, err := strconv.ParseInt(wordAfter(root, file, label), 10, 64)
	return n, err == nil
}

// wordAfter finds the first line of a file that begins with label, and returns the word that follows.
func wordAfter(root fs.FS, file, label string) string {
	content, _ := fs.ReadFile(root, file)
	for line := range strings.Lines(string(content)) {
		rest, found := strings.CutPrefix(line, label)
		if words := strings.Fields(rest); found && len(words) > 0 {
			return words[0]
		}
	}
	return ""
}
