version: "2"
linters:
  default: standard
  enable: [bodyclose, copyloopvar, errorlint, gocritic, gocyclo, nolintlint, revive, unconvert, unparam, usestdlibvars, wastedassign]
  settings:
    gocyclo: {min-complexity: 35}
    nolintlint: {require-explanation: true, require-specific: true}
    revive:
      rules: [{name: exported}, {name: package-comments}, {name: unused-parameter}, {name: error-strings}, {name: receiver-naming}, {name: var-naming}]
  exclusions:
    presets: [std-error-handling]
issues: {max-issues-per-linter: 0, max-same-issues: 0}
