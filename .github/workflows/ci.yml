name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  checks:
    runs-on: ubuntu-latest
    container: node:22-bookworm
    steps:
      - uses: actions/checkout@v4
      - uses: mamba-org/setup-micromamba@v2
        with:
          init-shell: none

      - name: Fetch Core's release binaries, and verify them
        shell: bash
        env:
          VERSIONS: 29.4 30.3 31.1
        run: |
          mkdir -p "$RUNNER_TEMP/core" && cd "$RUNNER_TEMP/core"
          git clone --depth 1 https://github.com/bitcoin-core/guix.sigs
          gpg --quiet --import guix.sigs/builder-keys/*.gpg
          for version in $VERSIONS; do
            archive=bitcoin-$version-x86_64-linux-gnu.tar.gz
            for file in "$archive" SHA256SUMS SHA256SUMS.asc; do
              curl -fsSLO "https://bitcoincore.org/bin/bitcoin-core-$version/$file"
            done
            # Some signers' keys may have expired since, so the good signatures are counted.
            status=$(gpg --status-fd 1 --verify SHA256SUMS.asc SHA256SUMS || true)
            test "$(grep -c ' VALIDSIG ' <<<"$status")" -ge 3
            grep " $archive\$" SHA256SUMS | sha256sum --check --strict
            tar -xzf "$archive"
            mv "bitcoin-$version" "$version"
            if [ -x "$version/libexec/bitcoin-node" ]; then
              ln -s ../libexec/bitcoin-node "$version/bin/"
            fi
          done
          echo "BTC_TEST_NODES=$PWD" >>"$GITHUB_ENV"
          echo "BTC_TEST_REQUIRE=${VERSIONS// /,}" >>"$GITHUB_ENV"

      - name: Run the checks and the tests
        run: |
          git config --global --add safe.directory "$PWD"
          .ci/run
