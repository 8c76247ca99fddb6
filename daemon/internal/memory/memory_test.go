package memory

import (
	"testing"
	"testing/fstest"
)

func TestCgroupLimit(t *testing.T) {
	const self, v2, v1 = "proc/self/cgroup", "sys/fs/cgroup/", "sys/fs/cgroup/memory/"
	for name, c := range map[string]struct {
		files map[string]string
		want  Limit
	}{
		"no cgroups":           {nil, 0},
		"no limit":             {map[string]string{self: "0::/\n", v2 + "memory.max": "max\n"}, 0},
		"a container":          {map[string]string{self: "0::/\n", v2 + "memory.max": "1000\n"}, 1000},
		"a parent's is lower":  {map[string]string{self: "0::/a/b\n", v2 + "a/memory.max": "500\n", v2 + "a/b/memory.max": "900\n"}, 500},
		"version 1":            {map[string]string{self: "4:memory:/docker/x\n0::/\n", v1 + "memory.limit_in_bytes": "700\n"}, 700},
		"version 1, unlimited": {map[string]string{self: "4:memory:/\n", v1 + "memory.limit_in_bytes": "9223372036854771712\n"}, 0},
	} {
		root := fstest.MapFS{}
		for path, text := range c.files {
			root[path] = &fstest.MapFile{Data: []byte(text)}
		}
		if got := cgroupLimit(root); got != c.want {
			t.Errorf("%s: got %d, want %d", name, got, c.want)
		}
	}
}
