name: nightly

on:
  schedule:
    - cron: "17 1 * * *"
  workflow_dispatch:
    inputs:
      duration:
        description: How long each shard soaks; a job may take 6 hours at most
        default: 2h
      seed:
        description: The seed of a soak to repeat; leave it empty for a new one

permissions:
  contents: read

jobs:
  soak:
    runs-on: ubuntu-24.04
    strategy:
      fail-fast: false
      matrix:
        shard: [1, 2, 3, 4]
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-go@v6
        with:
          go-version-file: go.mod
      - run: make build
      - name: Soak
        env:
          DURATION: ${{ inputs.duration || '2h' }}
          SEED: ${{ inputs.seed || github.run_id }}
          SHARD: ${{ matrix.shard }}/${{ strategy.job-total }}
        # With exec, the signal of a cancelled job reaches hasse, which then writes its summary.
        run: exec bin/hasse soak --runtime docker,sim --duration "$DURATION" --seed "$SEED" --shard "$SHARD" --keep 50M
      - uses: actions/upload-artifact@v6
        if: always()
        with:
          name: shard-${{ matrix.shard }}
          path: results/*-soak-*
          overwrite: true
          retention-days: 14

  mutants:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-go@v6
        with:
          go-version-file: go.mod
      - name: Catch each one-line bug
        shell: bash # with pipefail
        env:
          SEED: ${{ inputs.seed || github.run_id }}
        run: make -s mutants MUTANTS="-seed $SEED" | tee -a "$GITHUB_STEP_SUMMARY"

  searches:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-go@v6
        with:
          go-version-file: go.mod
      - run: go test ./checker -timeout 2h -run 'TestEveryModel|TestUniqueValues|TestNearMisses|TestFinalReads|TestIsolationLevels' -histories 100000
      - run: go run ./cmd/hasse explore --exhaustive --system gla-alpha --values 3

  merge:
    needs: soak
    if: always()
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-go@v6
        with:
          go-version-file: go.mod
      - run: make build
      - uses: actions/download-artifact@v7
        with:
          pattern: shard-*
          path: shards
      - run: bin/hasse merge shards
      - name: Show the summary
        if: always()
        run: cat results/latest/summary.md >> "$GITHUB_STEP_SUMMARY"
      - uses: actions/upload-artifact@v6
        if: always()
        with:
          name: soak
          path: results/*-soak-*
          overwrite: true
