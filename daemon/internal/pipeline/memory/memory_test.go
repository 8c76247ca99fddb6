package memory

import (
	"testing"
	"testing/fstest"
)

func TestCgroupLimit(t *testing.T) {
	const v2, v1, noV1Limit = "sys/fs/cgroup/", "sys/fs/cgroup/memory/", "9223372036854771712\n"
	mountV2 := func(top string) string {
		return "35 24 0:30 " + top + " /sys/fs/cgroup rw,nosuid shared:9 - cgroup2 cgroup2 rw,nsdelegate\n"
	}
	mountV1 := func(top string) string {
		return "33 32 0:30 / /sys/fs/cgroup/cpu rw - cgroup cgroup rw,cpu\n36 32 0:33 " + top + " /sys/fs/cgroup/memory ro - cgroup cgroup rw,memory\n"
	}
	type files map[string]string
	for name, c := range map[string]struct {
		groups, mounts string
		files          files
		want           Limit
	}{
		"no cgroups":          {"", "", nil, 0},
		"no limit":            {"0::/\n", mountV2("/"), files{v2 + "memory.max": "max\n", v2 + "memory.high": "max\n"}, 0},
		"a namespace":         {"0::/\n", mountV2("/"), files{v2 + "memory.max": "1000\n"}, 1000},
		"a parent's is lower": {"0::/a/b\n", mountV2("/"), files{v2 + "a/memory.max": "500\n", v2 + "a/b/memory.max": "900\n"}, 500},
		"memory.high":         {"0::/a\n", mountV2("/"), files{v2 + "a/memory.max": "900\n", v2 + "a/memory.high": "600\n"}, 600},
		"no namespace, and a service in the container": {
			"0::/docker/x/riffle\n", mountV2("/docker/x"), files{v2 + "memory.max": "900\n", v2 + "riffle/memory.max": "400\n"}, 400,
		},
		"a child that is named like a parent": {
			"0::/docker/x\n", mountV2("/docker/x"), files{v2 + "memory.max": "900\n", v2 + "docker/memory.max": "100\n"}, 900,
		},
		"moved out of the namespace":   {"0::/../y\n", mountV2("/"), files{v2 + "memory.max": "900\n", v2 + "y/memory.max": "100\n"}, 0},
		"the mount of another's group": {"0::/docker/xy\n", mountV2("/docker/x"), files{v2 + "memory.max": "900\n"}, 0},
		"a hidden mount":               {"0::/a\n", mountV2("/") + mountV2("/a"), files{v2 + "memory.max": "900\n", v2 + "a/memory.max": "100\n"}, 900},
		"mounted elsewhere": {
			"0::/a\\x2db:c\n", `1 2 0:3 /a\134x2db:c /my\040groups rw - cgroup2 none rw` + "\n", files{"my groups/memory.max": "300\n"}, 300,
		},
		"version 1":            {"4:memory:/docker/x\n0::/\n", mountV1("/docker/x"), files{v1 + "memory.limit_in_bytes": "700\n"}, 700},
		"version 1, unlimited": {"4:memory:/\n", mountV1("/"), files{v1 + "memory.limit_in_bytes": noV1Limit}, 0},
		"version 1, a parent out of sight": {
			"4:memory:/pod/x\n", mountV1("/pod/x"), files{v1 + "memory.limit_in_bytes": noV1Limit, v1 + "memory.stat": "rss 5\nhierarchical_memory_limit 800\n"}, 800,
		},
		"version 1, with another controller": {
			"4:cpu,memory:/a\n", "1 2 0:3 / /cgroup rw - cgroup cgroup rw,cpu,memory\n", files{"cgroup/a/memory.limit_in_bytes": "200\n"}, 200,
		},
	} {
		root := fstest.MapFS{"proc/self/cgroup": {Data: []byte(c.groups)}, "proc/self/mountinfo": {Data: []byte(c.mounts)}}
		for path, text := range c.files {
			root[path] = &fstest.MapFile{Data: []byte(text)}
		}
		if got := cgroupLimit(root); got != c.want {
			t.Errorf("%s: got %d, want %d", name, got, c.want)
		}
	}
}
