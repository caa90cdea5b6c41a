name: Release

on:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  build:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: denoland/setup-deno@v2
        with:
          deno-version: 2.9.6

      - name: Check the tag against the version, and run the tests
        run: |
          test "v$(deno task --quiet btc --version)" = "$GITHUB_REF_NAME"
          deno task test

      - name: Compile for Linux, macOS and Windows
        run: |
          out=$RUNNER_TEMP/release
          mkdir "$out"
          for target in {x86_64,aarch64}-{unknown-linux-gnu,apple-darwin} x86_64-pc-windows-msvc; do
            rm -rf dist
            deno task compile --target="$target"
            cp LICENSE dist/
            if [[ $target == *windows* ]]; then
              zip -jr "$out/btc-$GITHUB_REF_NAME-$target.zip" dist
            else
              tar -C dist -czf "$out/btc-$GITHUB_REF_NAME-$target.tar.gz" .
            fi
          done
          cd "$out" && sha256sum btc-* >SHA256SUMS

      - uses: actions/upload-artifact@v4
        with:
          name: release
          path: ${{ runner.temp }}/release

  # Each archive is unpacked and run on the system that it is for.
  try:
    needs: build
    strategy:
      matrix:
        include:
          - { target: x86_64-unknown-linux-gnu, system: ubuntu-24.04 }
          - { target: aarch64-unknown-linux-gnu, system: ubuntu-24.04-arm }
          - { target: x86_64-apple-darwin, system: macos-15-intel }
          - { target: aarch64-apple-darwin, system: macos-15 }
          - { target: x86_64-pc-windows-msvc, system: windows-2025 }
    runs-on: ${{ matrix.system }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/download-artifact@v4
        with:
          name: release
          path: release

      - name: Run the executable
        shell: bash
        env:
          TARGET: ${{ matrix.target }}
        run: |
          mkdir unpacked
          if [[ $TARGET == *windows* ]]; then
            unzip "release/btc-$GITHUB_REF_NAME-$TARGET.zip" -d unpacked
          else
            tar -xzf "release/btc-$GITHUB_REF_NAME-$TARGET.tar.gz" -C unpacked
          fi
          .github/try-executable unpacked

  publish:
    needs: try
    runs-on: ubuntu-latest
    permissions:
      contents: write
      id-token: write
    steps:
      - uses: actions/checkout@v4
      - uses: denoland/setup-deno@v2
        with:
          deno-version: 2.9.6
      - uses: actions/download-artifact@v4
        with:
          name: release
          path: ${{ runner.temp }}/release

      - name: Publish to JSR
        run: deno publish

      - name: Publish the executables
        env:
          GH_TOKEN: ${{ github.token }}
        run: gh release create "$GITHUB_REF_NAME" --verify-tag --generate-notes "$RUNNER_TEMP"/release/*
