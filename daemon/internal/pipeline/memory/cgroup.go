package memory

import (
	"io/fs"
	"math"
	"path"
	"slices"
	"strconv"
	"strings"
)

// hierarchy is one of the two trees of cgroups that can have the memory controller.
type hierarchy uint8

const (
	otherHierarchy hierarchy = iota
	version1
	version2
)

// cgroupLimit is the lowest limit on the process's cgroup and its parents, or zero. root is the file system's.
func cgroupLimit(root fs.FS) Limit {
	groups := groupsOf(root)
	var limits []Limit
	for _, m := range mountsOf(root) {
		group, isMember := groups[m.hierarchy]
		if !isMember {
			continue
		}
		for _, folder := range m.foldersOf(group) {
			limits = append(limits, limitsIn(root, folder, m.hierarchy)...)
		}
	}
	if len(limits) == 0 {
		return 0
	}
	return slices.Min(limits)
}

// groupsOf returns the process's cgroups. Their paths begin at the root of its cgroup namespace.
func groupsOf(root fs.FS) map[hierarchy]string {
	groups := map[hierarchy]string{}
	for line := range strings.Lines(read(root, "/proc/self/cgroup")) {
		parts := strings.SplitN(strings.TrimSuffix(line, "\n"), ":", 3)
		switch {
		case len(parts) < 3:
		case parts[1] == "":
			groups[version2] = parts[2]
		case namesMemory(parts[1]):
			groups[version1] = parts[2]
		}
	}
	return groups
}

func namesMemory(list string) bool { return slices.Contains(strings.Split(list, ","), "memory") }

// mount shows a cgroup, its top, and all below that. In a container without
// a cgroup namespace the top is often the container's cgroup, and not "/".
type mount struct {
	hierarchy   hierarchy
	top, folder string
}

// unescape undoes what the kernel does to a path in mountinfo.
var unescape = strings.NewReplacer(`\040`, " ", `\011`, "\t", `\012`, "\n", `\134`, `\`).Replace

func mountsOf(root fs.FS) []mount {
	var mounts []mount
	for line := range strings.Lines(read(root, "/proc/self/mountinfo")) {
		// ID PARENT DEVICE TOP FOLDER OPTIONS... - TYPE SOURCE OPTIONS
		before, after, _ := strings.Cut(strings.TrimSuffix(line, "\n"), " - ")
		where, what := strings.Split(before, " "), strings.Split(after, " ")
		if len(where) < 5 || len(what) < 3 {
			continue
		}
		m := mount{top: unescape(where[3]), folder: unescape(where[4])}
		switch {
		case what[0] == "cgroup2":
			m.hierarchy = version2
		case what[0] == "cgroup" && namesMemory(what[2]):
			m.hierarchy = version1
		}
		// A later mount hides an earlier one in the same place.
		mounts = slices.DeleteFunc(mounts, func(earlier mount) bool { return earlier.folder == m.folder })
		if m.hierarchy != otherHierarchy {
			mounts = append(mounts, m)
		}
	}
	return mounts
}

// foldersOf returns those of a cgroup and of its parents, as far as the mount shows them.
func (m mount) foldersOf(group string) []string {
	below, isShown := strings.CutPrefix(group+"/", strings.TrimSuffix(m.top, "/")+"/")
	// A process that was moved out of its cgroup namespace has a path that begins with "/..".
	if !isShown || strings.HasPrefix(below, "../") {
		return nil
	}
	folders := []string{m.folder}
	for name := range strings.FieldsFuncSeq(below, func(r rune) bool { return r == '/' }) {
		folders = append(folders, path.Join(folders[len(folders)-1], name))
	}
	return folders
}

func limitsIn(root fs.FS, folder string, h hierarchy) []Limit {
	var values []string
	if h == version2 {
		// Above memory.high the process is not killed, but slowed until it is of no use.
		values = []string{read(root, path.Join(folder, "memory.max")), read(root, path.Join(folder, "memory.high"))}
	} else {
		values = []string{read(root, path.Join(folder, "memory.limit_in_bytes"))}
		// This has the limits of parents that a container cannot see.
		for line := range strings.Lines(read(root, path.Join(folder, "memory.stat"))) {
			if value, isLimit := strings.CutPrefix(line, "hierarchical_memory_limit "); isLimit {
				values = append(values, value)
			}
		}
	}
	// Version 1 writes a huge number for no limit, and version 2 writes "max".
	const unlimited = min(1<<60, math.MaxInt)
	var limits []Limit
	for _, value := range values {
		bytes, err := strconv.Atoi(strings.TrimSpace(value))
		if err == nil && bytes > 0 && bytes < unlimited {
			limits = append(limits, Limit(bytes))
		}
	}
	return limits
}

// read returns "" for a file that is missing: other systems have no cgroups, and not every cgroup has every file.
func read(root fs.FS, name string) string {
	text, _ := fs.ReadFile(root, strings.TrimPrefix(name, "/"))
	return string(text)
}
