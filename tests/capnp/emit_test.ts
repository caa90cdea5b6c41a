import assert from "node:assert/strict";
import { btc, run } from "../support/cli.ts";
import { repoPath, tempDir, testWith } from "../support/needs.ts";

const deno = (cwd: string, ...args: string[]) => run([Deno.execPath(), ...args], { cwd });

testWith(
  "capnp",
  "btc capnp gen emits bindings that pass check and lint for Cap'n Proto's own schemas",
  async () => {
    using dir = tempDir();
    Deno.writeTextFileSync(
      `${dir.path}/a.capnp`,
      `@0xd1c0ffee5eed0003;
    using B = import "b.capnp";
    struct Promise { # */ @ts-ignore \${x}
      class @0 :B.Record; init @1 :PromiseInit; }
    struct PromiseInit { struct A {} a @0 :A; }
    struct PromiseInitA {}
    const default :Text = "a\\"b";`,
    );
    Deno.writeTextFileSync(
      `${dir.path}/b.capnp`,
      "@0xd1c0ffee5eed0004; struct Record { x @0 :List(Record); }",
    );
    const own = ["rpc", "schema", "persistent", "rpc-twoparty", "compat/json"].map((name) =>
      `/usr/include/capnp/${name}.capnp`
    );
    const runtime = ["--runtime", repoPath("lib/capnp/mod.ts")];
    for (
      const files of [["a.capnp", "b.capnp"], own, [repoPath("tests/capnp/fixtures/values.capnp")]]
    ) {
      const { code, stderr } = await btc(["capnp", "gen", ...files, ...runtime], { cwd: dir.path });
      assert.equal(code, 0, stderr);
    }
    assert.match(Deno.readTextFileSync(`${dir.path}/output/a.ts`), /import \* as b from ".\/b.ts"/);
    for (const args of [["check", "output"], ["lint", "output"]]) {
      const { code, stderr } = await deno(dir.path, ...args);
      assert.equal(code, 0, stderr);
    }
  },
);

testWith("capnp", "btc capnp gen gives the place of a schema's fault in one line", async () => {
  using dir = tempDir();
  Deno.writeTextFileSync(`${dir.path}/bad.capnp`, "@0xd1c0ffee5eed0005;\nstruct A { x @0 :Nope; }");
  const { code, stderr } = await btc(["capnp", "gen", "bad.capnp"], { cwd: dir.path });
  assert.equal(code, 1);
  assert.match(stderr, /^error: Cannot compile the schema: bad.capnp:2:.*Nope\n$/);
});

testWith("capnp", "btc capnp gen looks in every folder of --include", async () => {
  using dir = tempDir();
  for (const [index, name] of ["a", "b"].entries()) {
    Deno.mkdirSync(`${dir.path}/${name}`);
    const schema = `@0xd1c0ffee5eed001${index}; struct ${name.toUpperCase()} {}`;
    Deno.writeTextFileSync(`${dir.path}/${name}/${name}.capnp`, schema);
  }
  Deno.writeTextFileSync(
    `${dir.path}/x.capnp`,
    '@0xd1c0ffee5eed0006; struct X { a @0 :import "/a.capnp".A; b @1 :import "/b.capnp".B; }',
  );
  const args = ["capnp", "gen", "x.capnp", "--include", "a", "--include", "b"];
  const { code, stderr } = await btc(args, { cwd: dir.path });
  assert.equal(code, 0, stderr);
  assert.match(Deno.readTextFileSync(`${dir.path}/output/x.ts`), /a: A \| null;\s+b: B \| null;/);
});
