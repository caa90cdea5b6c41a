// Runs or type-checks every example of the README, of docs/ and of the commands' help.
// The `console` blocks are run by tutorial_test.ts and recipes_test.ts.

import assert from "node:assert/strict";
import { dirname } from "node:path";
import manifest from "../../deno.json" with { type: "json" };
import type { Outpoint } from "../../lib/bitcoin/references.ts";
import { GROUPS } from "../../lib/cli/groups.ts";
import { startRegtest } from "../../lib/testing/mod.ts";
import { btcCommand } from "../support/cli.ts";
import {
  exists,
  type NodeName,
  nodeProgram,
  repoPath,
  setting,
  tempDir,
  testWith,
} from "../support/needs.ts";
import { allPages, blocksOf, readPage } from "./pages.ts";
import { deno, linkPackage, succeed } from "./project.ts";

function blocks(language: string, pages = allPages()) {
  return pages.flatMap((page) => blocksOf(readPage(page)))
    .filter(({ info }) => info === language).map(({ text }) => text);
}

/** Saves the TypeScript blocks of a page. Those that name their file may import each other. */
function saveExamples(page: string, folder: string): string[] {
  const examples = blocksOf(readPage(page)).filter(({ info }) => info === "ts");
  const prefix = page.replace(/\W/g, "_");
  return examples.map(({ text, file }, index) => {
    const path = file === undefined ? `${prefix}_${index}.ts` : `${prefix}/${file}`;
    Deno.mkdirSync(dirname(`${folder}/${path}`), { recursive: true });
    Deno.writeTextFileSync(`${folder}/${path}`, text);
    return path;
  });
}

/** Lines that are not run here, with what runs them. */
const ELSEWHERE = [
  /^(npx -y deno@2.9.6|deno) task (test|bench|compile|compile:offline|npm|codegen)\b/, // .ci/run
  /^(deno install -g|npm pack|deno test$|\.ci\/run$)/, // install_test.ts and .ci/run
  /^btc gateway |\.cap\b/, // tests/gateway/cli_test.ts, since they need a gateway that runs on
];

/** A project with the files that the page on Cap'n Proto has its reader write, and `btc` on PATH. */
function project(folder: string) {
  linkPackage(folder);
  Deno.writeTextFileSync(`${folder}/counter.capnp`, blocks("capnp")[0]);
  Deno.mkdirSync(`${folder}/bin`);
  Deno.writeTextFileSync(`${folder}/bin/btc`, `#!/bin/sh\nexec ${btcCommand().join(" ")} "$@"`, {
    mode: 0o755,
  });
  return `${folder}/bin:${dirname(Deno.execPath())}:${setting("PATH")}`;
}

testWith(
  "capnp",
  "every TypeScript example type-checks, and that of Cap'n Proto runs",
  async () => {
    using dir = tempDir();
    await succeed(["sh", "-c", "btc capnp gen counter.capnp --out ."], {
      cwd: dir.path,
      env: { PATH: project(dir.path) },
    });
    const files = allPages().flatMap((page) => saveExamples(page, dir.path));
    assert.ok(files.length > 10);
    await deno(dir.path, "check", ...files);
    Deno.writeTextFileSync(`${dir.path}/both.ts`, blocks("ts", ["docs/capnp.md"])[0]);
    assert.equal(await deno(dir.path, "run", "-A", "both.ts"), "1 2\n");
    Deno.writeTextFileSync(`${dir.path}/vat.ts`, blocks("ts", ["docs/vats.md"])[0]);
    assert.equal(await deno(dir.path, "run", "-A", "vat.ts"), "7\n");
  },
);

for (const name of ["knots", "31.99"] as NodeName[]) {
  testWith([name, "capnp"], `every command of the docs and of help runs [${name}]`, async () => {
    using dir = tempDir();
    // The examples name no port, so the default data folder's configuration does.
    await using regtest = await startRegtest({
      binary: nodeProgram(name),
      ipc: name !== "knots",
      datadir: `${dir.path}/.bitcoin`,
    });
    Deno.writeTextFileSync(`${regtest.datadir}/bitcoin.conf`, `[regtest]\nrpcport=${regtest.port}`);
    const wallet = await regtest.fundedWallet("savings");
    const ADDRESS = await wallet.call("getnewaddress") as string;
    const TXID = await wallet.call("sendtoaddress", [ADDRESS, 1]) as string;
    await regtest.mine();
    await wallet.call("sendtoaddress", [ADDRESS, 1]);
    const { denoDir } = JSON.parse(await deno(dir.path, "info", "--json"));
    const { hex: HEX } = await wallet.call("gettransaction", [TXID]) as { hex: string };
    const { vin } = await wallet.call("decoderawtransaction", [HEX]) as { vin: Outpoint[] };
    const names = { ADDRESS, TXID, HEX, COIN: `${vin[0].txid}:${vin[0].vout}` };
    const env = { PATH: project(dir.path), HOME: dir.path, DENO_DIR: denoDir, ...names };
    const groups = await Promise.all(Object.values(GROUPS).map(({ load }) => load()));
    const lines = [
      ...groups.flatMap(({ commands }) => commands.flatMap(({ examples }) => examples)),
      ...blocks("sh").flatMap((text) => text.trim().split("\n")),
    ];
    for (const line of new Set(lines.filter((each) => each !== "" && !each.startsWith("#")))) {
      const task = /deno\S* task (\S+)/.exec(line)?.[1];
      assert.ok(task === undefined || task in manifest.tasks, line);
      // Knots has no socket. tests/ipc replays those conversations.
      if (
        ELSEWHERE.some((pattern) => pattern.test(line)) ||
        (name === "knots" && /\bipc\b/.test(line))
      ) continue;
      await succeed([
        "bash",
        "-eo",
        "pipefail",
        "-c",
        line.replace("npx -y deno@2.9.6 task btc", "btc"),
      ], { cwd: dir.path, env });
    }
  });
}

/** The names by which a link reaches the headings of a page, as GitHub makes them. */
function anchorsOf(page: string) {
  return [...readPage(page).matchAll(/^#+ (.*)/gm)]
    .map(([, heading]) => heading.toLowerCase().replace(/[^\w -]/g, "").replaceAll(" ", "-"));
}

testWith("permissions", "every link between pages leads to a file, and to a heading of it", () => {
  const broken = [];
  for (const page of allPages()) {
    for (
      const [link, path, anchor] of readPage(page).matchAll(/\]\((?!http)([^)#]*)#?([^)]*)\)/g)
    ) {
      const target = path ? `${dirname(page)}/${path}` : page;
      const isThere = exists(repoPath(target)) && (!anchor || anchorsOf(target).includes(anchor));
      if (!isThere) broken.push(`${page}: ${link}`);
    }
  }
  assert.deepEqual(broken, []);
});
