version: "2"
run:
  tests: true
linters:
  default: standard
  enable:
    - copyloopvar
    - errorlint
    - intrange
    - misspell
    - nolintlint
    - revive
    - unconvert
    - unparam
    - usetesting
  settings:
    errcheck:
      # Nothing useful can be done when a message cannot be printed.
      exclude-functions: [fmt.Fprint, fmt.Fprintf, fmt.Fprintln]
    staticcheck:
      # Errors start with the name of a matrix, such as Q or Sx.
      checks: [all, -ST1005]
    revive:
      rules:
        - name: context-as-argument
        - name: error-naming
        - name: exported
        - name: indent-error-flow
        - name: package-comments
        - name: receiver-naming
        - name: superfluous-else
        - name: unreachable-code
        - name: unused-parameter
  exclusions:
    rules:
      # Package lqr deprecates for users what the solvers and the adaptive layer still need.
      - linters: [staticcheck]
        text: 'SA1019: .* It serves only the '
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
