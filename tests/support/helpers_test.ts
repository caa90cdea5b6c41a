import assert from "node:assert/strict";
import { run } from "./cli.ts";
import { testWith } from "./needs.ts";

/** Runs `seeded(5)` in a process of its own, since the tests share one environment. */
function seededIn(env: Record<string, string>, permissions = ["--allow-env"]) {
  return run([Deno.execPath(), "run", "--no-config", "--no-prompt", ...permissions, "-"], {
    env: { BTC_TEST_SEED: "", BTC_TEST_RUNS: "", ...env },
    stdin: `import { seeded } from "${import.meta.resolve("./helpers.ts")}";
      console.log(JSON.stringify(seeded(5)));`,
  });
}

testWith(
  "permissions",
  "seeded() takes a seed and a number of runs from the environment",
  async () => {
    const env = { BTC_TEST_SEED: "-7", BTC_TEST_RUNS: "20000" };
    const fixed = { seed: 20090103, numRuns: 5 };
    assert.deepEqual(JSON.parse((await seededIn({})).stdout), fixed);
    assert.deepEqual(JSON.parse((await seededIn(env)).stdout), { seed: -7, numRuns: 20000 });
    assert.deepEqual(JSON.parse((await seededIn(env, [])).stdout), fixed);
  },
);

testWith("permissions", "seeded() refuses a number of runs that would test nothing", async () => {
  for (const BTC_TEST_RUNS of ["0", "many"]) {
    const { stderr } = await seededIn({ BTC_TEST_RUNS });
    assert.match(stderr, /BTC_TEST_RUNS must be a whole number of at least 1/);
  }
});
