// The commands that generate or print something: codegen, spec, capnp, completions and help.

import assert from "node:assert/strict";
import { btc, run } from "../support/cli.ts";
import { exists, repoPath, tempDir, testWith } from "../support/needs.ts";
import { testOnNodes } from "../support/nodes.ts";
import { assertHas, btcJson, btcOutput, storedPath } from "./support.ts";

testWith("permissions", "help, the version and completions are where they were", async () => {
  for (const flag of ["-V", "--version"]) {
    assert.match(await btcOutput([flag]), /^\d+\.\d+\.\d+\n$/);
  }
  for (const words of [["-h"], ["--help"], ["help"]]) {
    assert.match(await btcOutput(words), /doctor/);
  }
  for (const words of [["help", "watch"], ["watch", "help"], ["watch", "tx", "-h"]]) {
    assert.match(await btcOutput(words), /<txid>/);
  }
  for (const shell of ["bash", "zsh", "fish"]) {
    assert.match(await btcOutput(["completions", shell]), /getblockhash/);
  }
  assert.equal((await btc(["nothing"])).code, 2);
});

testWith("permissions", "btc codegen and btc spec take their released flags", async () => {
  using dir = tempDir();
  const here = { cwd: dir.path };
  const spec = JSON.parse(Deno.readTextFileSync(storedPath("spec.json")));
  Deno.mkdirSync(`${dir.path}/own`);
  Deno.copyFileSync(storedPath("spec.json"), `${dir.path}/own/v29_4_3_openrpc.json`);
  const shorter = {
    ...spec,
    info: { ...spec.info, version: "30.0.0" },
    methods: spec.methods.slice(1),
  };
  Deno.writeTextFileSync(`${dir.path}/own/v30_0_0_openrpc.json`, JSON.stringify(shorter));

  const codegen = ["codegen", "all", "--specs", "own", "--out", "src"];
  assert.equal((await btc([...codegen, "--check"], here)).code, 1);
  assert.match(await btcOutput(codegen, here), /^src\/v29: 6 methods.*\nsrc\/v30: 5 methods/);
  assert.equal(await btcOutput([...codegen, "--check"], here), "");
  await btcOutput(["codegen", storedPath("spec.json")], here);
  assert.ok(exists(`${dir.path}/output/v29/mod.ts`));
  await run([Deno.execPath(), "run", "-qA", repoPath("codegen.ts"), "31"], here);
  assert.ok(exists(`${dir.path}/output/v31/mod.ts`));

  assertHas(await btcJson(["spec", "list", "--specs", "own", "--json"], here), [
    {
      client: "v29",
      version: "29.4.3",
      preview: false,
      methods: 6,
      source: "own/v29_4_3_openrpc.json",
      packaged: false,
    },
    { client: "v30", methods: 5 },
  ]);
  assert.match(await btcOutput(["spec", "list"], here), /v29 [^]*v30 [^]*v31 [^]*v32 /);
  assertHas(await btcJson(["spec", "diff", "29", "30", "--specs", "own", "--json"], here), [
    { change: "removed", what: "method", method: "bumpfee", path: "", detail: "", breaking: true },
  ]);
});

testOnNodes(["knots", "31.99"], "btc spec export takes its released flags", async ({ flags }) => {
  const exported = async (...words: string[]) => {
    const { methods } = JSON.parse(await btcOutput(["spec", "export", ...flags, ...words]));
    return methods.find(({ name }: { name: string }) => name === "getblockhash");
  };
  assert.equal(typeof (await exported()).description, "string");
  assertHas(await exported("--no-docs", "--from-help"), {
    description: undefined,
    params: [{ name: "height", required: true }],
  });
});

testWith("capnp", "btc capnp gen takes its released flags", async () => {
  using dir = tempDir();
  const here = { cwd: dir.path };
  const schema = '@0xd1a2b3c4e5f60718;\nstruct Own { shape @0 :import "/sample.capnp".Shape; }';
  Deno.writeTextFileSync(`${dir.path}/own.capnp`, schema);
  const flags = ["--include", storedPath(""), "--out", "src", "--runtime", "./engine.ts"];
  assert.equal(await btcOutput(["capnp", "gen", "own.capnp", ...flags], here), "src/own.ts\n");
  assert.match(Deno.readTextFileSync(`${dir.path}/src/own.ts`), /from "\.\/engine\.ts"/);
  await btcOutput(["capnp", "gen", storedPath("sample.capnp")], here);
  assert.match(
    Deno.readTextFileSync(`${dir.path}/output/sample.ts`),
    /from "@btc-toolkit\/btc\/capnp"/,
  );
});
