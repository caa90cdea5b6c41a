// Each way to get the product on Deno, tried outside the checkout. npm_test.ts has those on Node.

import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { dirname } from "node:path";
import { run } from "../support/cli.ts";
import { repoPath, setting, tempDir, testWith } from "../support/needs.ts";
import { testOnNodes } from "../support/nodes.ts";
import { checkCommands } from "./installed.ts";
import { copyPackage, deno, linkPackage, succeed } from "./project.ts";

testOnNodes(
  ["knots"],
  "the executable works alone in an empty folder, under both names",
  async (regtest) => {
    using dir = tempDir();
    const bare = { cwd: dir.path, clearEnv: true, env: { HOME: `${dir.path}/home` } };
    // If this process wrote the copy, a child that another test file forks meanwhile could still
    // have it open, and Linux runs no file that is open for writing.
    await succeed(["cp", setting("BTC_TEST_EXECUTABLE")!, `${dir.path}/btc-codegen`]);
    await succeed([`${dir.path}/btc-codegen`, "all"], bare);
    assert.equal([...Deno.readDirSync(`${dir.path}/output`)].length, 4);
    await deno(dir.path, "check", "output");
    // rust_test.ts compiles what the source writes, so the executable only has to write the same.
    const inRust = ["all", "--lang", "rust", "--out", "src"];
    await succeed([`${dir.path}/btc-codegen`, ...inRust], bare);
    await deno(dir.path, "run", "-A", repoPath("codegen.ts"), ...inRust, "--check");
    Deno.removeSync(`${dir.path}/output`, { recursive: true });
    Deno.renameSync(`${dir.path}/btc-codegen`, `${dir.path}/btc`);
    await checkCommands([`${dir.path}/btc`], regtest, bare);
  },
  { needs: ["executable"] },
);

testWith("executable", "only its owner can change the executable", () => {
  const { mode } = Deno.statSync(setting("BTC_TEST_EXECUTABLE")!);
  assert.equal((mode! & 0o7777).toString(8), "755");
});

testOnNodes(["knots"], "deno install works from a clone of a git URL", async (regtest) => {
  using dir = tempDir();
  const origin = `${dir.path}/origin`;
  copyPackage(origin);
  for (
    const args of ["init -q", "add -A", "-c user.name=t -c user.email=t@t.invalid commit -qm t"]
  ) {
    await succeed(["git", ...args.split(" ")], { cwd: origin });
  }
  await succeed(["git", "clone", "-q", `file://${origin}`, "btc"], { cwd: dir.path });
  const page = Deno.readTextFileSync(repoPath("docs/installing.md"));
  for (const [, words] of page.matchAll(/^deno install (.+)$/gm)) {
    await deno(`${dir.path}/btc`, "install", "--root", dir.path, ...words.split(" "));
  }
  const options = {
    cwd: dir.path,
    env: { PATH: `${dirname(Deno.execPath())}:${setting("PATH")}` },
  };
  assert.match(await succeed([`${dir.path}/bin/btc-codegen`, "31"], options), /^output\/v31: /);
  await checkCommands([`${dir.path}/bin/btc`], regtest, options);
});

testOnNodes(
  ["knots"],
  "another project imports the JSR name through links, under narrow permissions",
  async (regtest) => {
    using dir = tempDir();
    linkPackage(dir.path);
    const write = (name: string, text: string) =>
      Deno.writeTextFileSync(`${dir.path}/${name}`, text);
    write(
      "generate.ts",
      `import { generate } from "jsr:@btc-toolkit/btc";
    await generate("${repoPath("specs/v29_4_0_openrpc.json")}", "output/v29", "29");`,
    );
    write(
      "main.ts",
      `import { connect } from "jsr:@btc-toolkit/btc";
    import { BitcoinRpc as Shipped } from "jsr:@btc-toolkit/btc/v29";
    import { BitcoinRpc } from "./output/v29/mod.ts";
    await using node = await connect(${JSON.stringify(regtest.options)});
    const counts: number[] = [await new Shipped(node).getBlockCount(), await new BitcoinRpc(node).getBlockCount()];
    console.log(counts.join());`,
    );
    write(
      "idle.ts",
      ["", "/v32", "/capnp", "/testing"].map((path) => `import "jsr:@btc-toolkit/btc${path}";`)
        .join(""),
    );
    await deno(dir.path, "run", "--no-prompt", "idle.ts");
    await deno(
      dir.path,
      "run",
      "--no-prompt",
      `--allow-read=${repoPath("specs")},output`,
      "--allow-write=output",
      "generate.ts",
    );
    await deno(dir.path, "check", "main.ts");
    const needed = [`--allow-read=${regtest.datadir}`, `--allow-net=127.0.0.1:${regtest.port}`];
    assert.equal(await deno(dir.path, "run", "--no-prompt", ...needed, "main.ts"), "0,0\n");
    for (const flag of needed) {
      const { stderr } = await run([
        Deno.execPath(),
        "run",
        "--no-prompt",
        ...needed.filter((each) => each !== flag),
        "main.ts",
      ], { cwd: dir.path });
      assert.ok(stderr.includes(`run again with ${flag}`), stderr);
    }
  },
);

testOnNodes(
  ["31.99", "30.3"],
  "a socket needs permissions for itself alone",
  async ({ socket }) => {
    using dir = tempDir();
    linkPackage(dir.path);
    Deno.writeTextFileSync(
      `${dir.path}/main.ts`,
      `import { connectIpc } from "@btc-toolkit/btc";
    console.log((await (await connectIpc("${socket}")).mining.getTip()).height + "");`,
    );
    const needed = [
      `--allow-read=${socket}`,
      `--allow-write=${socket}`,
      `--allow-net=unix:${socket}`,
    ];
    assert.equal(await deno(dir.path, "run", "--no-prompt", ...needed, "main.ts"), "0\n");
    assert.ok(
      (await run([Deno.execPath(), "run", "--no-prompt", "main.ts"], { cwd: dir.path })).stderr
        .includes(needed.join(" ")),
    );
  },
);

testOnNodes(
  ["knots"],
  "codegen works with the package served over HTTP, as JSR serves it",
  async () => {
    using dir = tempDir();
    await using server = Deno.serve(
      { hostname: "127.0.0.1", port: 0, onListen() {} },
      ({ url }) => {
        const { pathname } = new URL(url);
        const type = pathname.endsWith(".json") ? "application/json" : "application/typescript";
        return new Response(Deno.readFileSync(repoPath(pathname.slice(1))), {
          headers: { "content-type": type },
        });
      },
    );
    const cli = `http://127.0.0.1:${server.addr.port}/cli.ts`;
    const output = await succeed([
      Deno.execPath(),
      "run",
      "-A",
      `--reload=${cli.slice(0, -7)}`,
      cli,
      "codegen",
      "all",
    ], { cwd: dir.path, env: { NO_PROXY: "127.0.0.1" } });
    assert.equal(output.trim().split("\n").length, 4);
  },
);

testWith("deno-2.7", "a Deno that is too old is told so, by btc and by the library", async () => {
  using dir = tempDir();
  copyPackage(dir.path);
  for (const args of [["cli.ts", "--version"], ["mod.ts"]]) {
    const { code, stdout, stderr } = await run([setting("DENO_2_7")!, "run", "-A", ...args], {
      cwd: dir.path,
      env: { DENO_DIR: `${dir.path}/cache`, DENO_TLS_CA_STORE: "system,mozilla" },
    });
    assert.deepEqual([code, stdout], [1, ""]);
    assert.match(stderr, /btc needs Deno 2\.8 or later, and this is 2\.7\.\d+: run deno upgrade/);
  }
});

testWith(
  "executable",
  "deno compile puts in what is loaded lazily, and the task leaves the tests' packages out",
  async () => {
    using dir = tempDir();
    copyPackage(dir.path);
    cpSync(repoPath("scripts"), `${dir.path}/scripts`, { recursive: true });
    // Deno stands in for the runtime stub, so the result can be searched but not run.
    const options = { cwd: dir.path, env: { DENORT_BIN: Deno.execPath() } };
    const holds = async (text: string) =>
      (await run(["grep", "-qaF", text, "dist/btc"], options)).code === 0;
    for (const command of ["compile -A --no-check -o dist/btc cli.ts", "task compile --no-check"]) {
      await succeed([Deno.execPath(), ...command.split(" ")], options);
      for (
        const text of [
          "Cannot name the client of",
          '"x-bitcoin-category": "wallet"',
          "class CommanderError",
        ]
      ) assert.ok(await holds(text), text);
    }
    assert.ok(!await holds("bitcoinjs-lib contributors"));
    assert.equal(
      Deno.statSync(`${dir.path}/dist/btc-codegen`).size,
      Deno.statSync(`${dir.path}/dist/btc`).size,
    );
  },
);
