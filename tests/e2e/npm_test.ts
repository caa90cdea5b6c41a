// The packed npm package, installed outside the checkout, in each set-up that Node's users have.

import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { dirname, relative } from "node:path";
import { nodeProgram, repoPath, setting, tempDir } from "../support/needs.ts";
import { testOnNodes } from "../support/nodes.ts";
import { checkCommands } from "./installed.ts";
import { deno, succeed } from "./project.ts";

const TOOLS = [
  "typescript@6.0.3",
  "typescript-5@npm:typescript@5.9.3",
  "jest@30.5.2",
  "esbuild@0.28.2",
];

/** Each set-up's name, its compiler, the `type` of its package.json, and the compiler's flags. */
const SET_UPS = [
  ["commonjs", "typescript", "commonjs", "--module commonjs"],
  ["commonjs-5", "typescript-5", "commonjs", "--module commonjs"],
  ["node16", "typescript", "commonjs", "--module node16"],
  ["node16-esm", "typescript", "module", "--module node16"],
  ["nodenext", "typescript", "commonjs", "--module nodenext"],
  ["nodenext-esm", "typescript", "module", "--module nodenext"],
  ["bundler", "typescript", "module", "--module esnext --moduleResolution bundler"],
];

/** What program.ts gives: three block counts, Core's code for a bad height, and a block's size. */
const EXPECTED = "102 102 102 -8 2";

testOnNodes(["knots"], "the npm package", async (regtest, _, t) => {
  using dir = tempDir();
  const bin = dirname(setting("BTC_TEST_NODEJS")!);
  const connection = JSON.stringify(regtest.options);
  const env = {
    PATH: `${dir.path}/node_modules/.bin:${bin}:${setting("PATH")}`,
    NODE_OF_TEST: connection,
    BITCOIND: nodeProgram("knots")!,
    EXPECTED,
  };
  const options = { cwd: dir.path, env };
  const shell = (line: string, ...args: string[]) =>
    succeed(["env", ...line.split(" "), ...args], options);
  const setType = (folder: string, type: string) =>
    Deno.writeTextFileSync(`${dir.path}/${folder}/package.json`, JSON.stringify({ type }));
  const callMain = (file: string, ...args: unknown[]) =>
    shell(
      "node -e",
      `import("./${file}").then(({ main }) => main(...${JSON.stringify(args)})).then(console.log)`,
    );

  await deno(repoPath(), "task", "npm", `${dir.path}/built`);
  setType(".", "commonjs");
  const packed = (await shell("npm pack --silent ./built")).trim();
  Deno.removeSync(`${dir.path}/built`, { recursive: true });
  await shell(`npm install --silent --no-audit ./${packed}`, ...TOOLS);
  cpSync(repoPath("tests/e2e/npm"), dir.path, { recursive: true });

  await t.step("its two commands work", async () => {
    await checkCommands([`${dir.path}/node_modules/.bin/btc`], regtest, options);
    assert.match(await shell("btc-codegen 29"), /^output\/v29: /);
  });

  for (const [name, compiler, type, flags] of SET_UPS) {
    await t.step(`it compiles and calls a node under ${name}`, async () => {
      setType(".", type);
      await shell(
        `node node_modules/${compiler}/bin/tsc --strict --target es2022 ${flags}`,
        ...["--rewriteRelativeImportExtensions", "--outDir", `js/${name}`],
        ...["program.ts", "own_nodes.ts"],
      );
      setType(`js/${name}`, type);
      assert.equal(await callMain(`js/${name}/program.js`, regtest.options), `${EXPECTED}\n`);
    });
  }
  setType(".", "commonjs");

  await t.step("it starts nodes and serves a socket", async () => {
    const withIpc = nodeProgram("31.99") ?? null;
    const output = await callMain("js/nodenext-esm/own_nodes.js", env.BITCOIND, withIpc);
    assert.equal(output, `101 101 hi ${withIpc ? 101 : "-"}\n`);
  });

  await t.step("it works under Jest", async () => {
    Deno.renameSync(`${dir.path}/jest_suite.cjs`, `${dir.path}/suite.test.js`);
    await shell("jest --testTimeout=120000 --cacheDirectory=jest-cache suite.test.js");
  });

  await t.step("loaded both ways, it is one copy", async () => {
    assert.equal(await shell("node both_ways.mjs", connection), "true true true 102\n");
  });

  for (const [format, extension] of [["esm", "mjs"], ["cjs", "cjs"]]) {
    await t.step(`esbuild bundles it as ${format}`, async () => {
      // Nothing can be loaded from node_modules where the bundles run.
      using empty = tempDir();
      await shell(
        `esbuild --bundle --platform=node --target=node22 --format=${format} --log-level=error`,
        ...[`--outdir=${empty.path}`, `--out-extension:.js=.${extension}`],
        ...["program.ts", "both_ways.mjs"],
      );
      const program = relative(dir.path, `${empty.path}/program.${extension}`);
      assert.equal(await callMain(program, regtest.options), `${EXPECTED}\n`);
      const bothWays = await shell(`node ${empty.path}/both_ways.${extension}`, connection);
      assert.equal(bothWays, "true true true 102\n");
    });
  }
}, { needs: ["nodejs"] });
