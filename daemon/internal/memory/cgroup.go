package memory

import (
	"io/fs"
	"math"
	"path"
	"slices"
	"strconv"
	"strings"
)

// cgroupLimit is the lowest limit on the process's cgroup and its parents, or zero. root is the file system's.
func cgroupLimit(root fs.FS) Limit {
	memberships, _ := fs.ReadFile(root, "proc/self/cgroup") // other systems have no cgroups
	var limits []Limit
	for line := range strings.Lines(string(memberships)) {
		parts := strings.SplitN(strings.TrimSpace(line), ":", 3)
		if len(parts) < 3 {
			continue
		}
		controllers, group := parts[1], parts[2]
		switch {
		case controllers == "": // version 2
			limits = append(limits, limitsOf(root, "sys/fs/cgroup", group, "memory.max")...)
		case slices.Contains(strings.Split(controllers, ","), "memory"):
			limits = append(limits, limitsOf(root, "sys/fs/cgroup/memory", group, "memory.limit_in_bytes")...)
		}
	}
	if len(limits) == 0 {
		return 0
	}
	return slices.Min(limits)
}

// limitsOf goes up to the mount itself, which in a container may be the only one of those folders that exists.
func limitsOf(root fs.FS, mount, group, file string) []Limit {
	// Version 1 writes a huge number for no limit, and version 2 writes "max".
	const unlimited = min(1<<60, math.MaxInt)
	var limits []Limit
	for folder := path.Join("/", group); ; folder = path.Dir(folder) {
		text, _ := fs.ReadFile(root, path.Join(mount, folder, file)) // no file is no limit
		bytes, err := strconv.Atoi(strings.TrimSpace(string(text)))
		if err == nil && bytes > 0 && bytes < unlimited {
			limits = append(limits, Limit(bytes))
		}
		if folder == "/" {
			return limits
		}
	}
}
