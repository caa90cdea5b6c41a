// Asks for Rust as a user does. It compiles nothing, since CI runs it again on the executable.

import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { generate } from "../../mod.ts";
import { btc } from "../support/cli.ts";
import { tempDir, testWith } from "../support/needs.ts";
import { specPath } from "./support.ts";

const STEMS = ["methods", "mod", "options", "types"];
const namesIn = (folder: string) => readdirSync(folder).sort();

testWith(
  "permissions",
  "--lang rust writes what generate() does, and --check sees it",
  async () => {
    using dir = tempDir();
    const codegen = (...args: string[]) => btc(["codegen", "31", ...args], { cwd: dir.path });
    const folder = `${dir.path}/output/v31`;

    await generate(specPath("v31"), folder, "31", { lang: "rust" });
    assert.deepEqual(namesIn(folder), STEMS.map((stem) => `${stem}.rs`));
    assert.equal((await codegen("--lang", "rust", "--check")).code, 0);

    const types = Deno.readTextFileSync(`${folder}/types.rs`);
    Deno.writeTextFileSync(`${folder}/types.rs`, "");
    const stale = await codegen("--lang", "rust", "--check");
    assert.equal(stale.code, 1);
    assert.match(stale.stderr, /types\.rs/);

    assert.equal((await codegen("--lang", "rust")).code, 0);
    assert.equal(Deno.readTextFileSync(`${folder}/types.rs`), types);
  },
);

testWith("permissions", "without --lang, the client is that of --lang ts", async () => {
  using dir = tempDir();
  assert.equal((await btc(["codegen", "31"], { cwd: dir.path })).code, 0);
  assert.deepEqual(namesIn(`${dir.path}/output/v31`), STEMS.map((stem) => `${stem}.ts`));
  const { code } = await btc(["codegen", "31", "--lang", "ts", "--check"], { cwd: dir.path });
  assert.equal(code, 0);
});

testWith("permissions", "an unknown language is refused, and nothing is written", async () => {
  using dir = tempDir();
  const { code, stderr } = await btc(["codegen", "31", "--lang", "rs"], { cwd: dir.path });
  assert.equal(code, 1);
  assert.match(stderr, /"rs": the languages are ts and rust/);
  await assert.rejects(
    generate(specPath("v31"), `${dir.path}/v31`, "31", { lang: "Rust" as "rust" }),
    { name: "ConfigError", message: /the languages are ts and rust/ },
  );
  assert.deepEqual(namesIn(dir.path), []);
});
