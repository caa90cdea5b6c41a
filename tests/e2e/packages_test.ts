// Someone who only runs `btc` downloads no package of the tests, benchmarks or builds.

import assert from "node:assert/strict";
import { repoPath, tempDir, testWith } from "../support/needs.ts";
import { copyPackage, succeed } from "./project.ts";

const RUN_TIME_PACKAGES = ["commander"];

function foldersIn(path: string): string[] {
  return [...Deno.readDirSync(path)].filter((entry) => entry.isDirectory).map(({ name }) => name);
}

/** The npm packages that a cache of Deno holds anything of, from any registry. */
function cachedPackages(denoDir: string): string[] {
  return foldersIn(`${denoDir}/npm`).flatMap((registry) => {
    const root = `${denoDir}/npm/${registry}`;
    return foldersIn(root).flatMap((name) => {
      if (!name.startsWith("@")) return [name];
      return foldersIn(`${root}/${name}`).map((scoped) => `${name}/${scoped}`);
    });
  }).sort();
}

testWith(
  "permissions",
  "the README's first command downloads only the run-time packages",
  async () => {
    using dir = tempDir();
    const checkout = `${dir.path}/checkout`;
    const denoDir = `${dir.path}/cache`;
    copyPackage(checkout);
    const readme = Deno.readTextFileSync(repoPath("README.md"));
    const [, words] = /^```sh\nnpx -y deno@\S+ (.*)/m.exec(readme)!;
    await succeed([Deno.execPath(), ...words.split(" ")], {
      cwd: checkout,
      env: { DENO_DIR: denoDir },
    });
    assert.ok(foldersIn(`${checkout}/output`).includes("v31"));
    assert.deepEqual(cachedPackages(denoDir), RUN_TIME_PACKAGES);
  },
);

testWith(
  "permissions",
  "the run-time lock pins the run-time packages, as the tests' lock does",
  () => {
    const pinned = (path: string) => JSON.parse(Deno.readTextFileSync(repoPath(path))).npm;
    const runTime = pinned("deno.lock");
    const tested = pinned("tests/deno.lock");
    assert.deepEqual(
      Object.keys(runTime).map((key) => key.replace(/@[^@]*$/, "")),
      RUN_TIME_PACKAGES,
    );
    for (const key of Object.keys(runTime)) assert.deepEqual(runTime[key], tested[key], key);
  },
);
