// Writes the same two files as compile.ts, where Deno's runtime stub cannot be downloaded. Deno
// 1.41 can be its own stub, so this bundles with the current Deno and compiles with that one. It is
// a fallback and a check, not the release build. DENO_1_41 names that Deno, else micromamba gets
// it.

import { remove, stat } from "../lib/runtime/mod.ts";
import { linkCodegen, mustRun } from "./command.ts";

/** What Deno 1.41 lacks. */
const SHIMS = `import * as shimCrypto from "node:crypto";
import shimProcess from "node:process";
globalThis.process = shimProcess;
shimProcess.getBuiltinModule ??= () => shimCrypto;
Deno.FsFile.prototype.syncSync = function () { Deno.fsyncSync(this.rid); };
// It can only wait for a lock. One that is not granted within two seconds has another holder.
Deno.FsFile.prototype.tryLock = function (exclusive) {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => resolve(false), 2000);
    this.lock(exclusive).then(() => resolve(true), reject).finally(() => clearTimeout(timer));
  });
};
Object.defineProperty(globalThis, "Deno", { value: { ...Deno, args: Deno.args, noColor: Deno.noColor, pid: Deno.pid, build: { ...Deno.build, standalone: true } } });
`;

Deno.mkdirSync("dist", { recursive: true });
const old = Deno.env.get("DENO_1_41") ?? `${Deno.cwd()}/dist/deno-1.41/bin/deno`;
if (stat(old) === undefined) {
  const prefix = old.replace(/\/bin\/deno$/, "");
  await mustRun("micromamba", [
    "create",
    "-yq",
    "-p",
    prefix,
    "--override-channels",
    "-c",
    "conda-forge",
    "deno=1.41.0",
  ]);
}

const bundle = "dist/bundle.ts";
await mustRun(Deno.execPath(), [
  "bundle",
  "--quiet",
  "--lock=deno.lock",
  "--frozen",
  "--output=dist/bundle.js",
  "cli.ts",
]);
// As TypeScript, its `using` declarations are rewritten for the older engine.
Deno.writeTextFileSync(bundle, SHIMS + Deno.readTextFileSync("dist/bundle.js"));
// Deno 1.41 refuses to replace an executable that a newer Deno has made.
remove("dist/btc");
await mustRun(old, [
  "compile",
  "-A",
  "--quiet",
  "--unstable-fs",
  "--unstable-net",
  "--no-check",
  "--no-config",
  "--output=dist/btc",
  bundle,
], {
  env: { DENORT_BIN: old, DENO_TLS_CA_STORE: "system" },
});
// Deno 1.41 leaves the file writable by everyone.
Deno.chmodSync("dist/btc", 0o755);
for (const path of [bundle, "dist/bundle.js"]) Deno.removeSync(path);
linkCodegen();
