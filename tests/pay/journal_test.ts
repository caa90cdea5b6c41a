import assert from "node:assert/strict";
import { existsSync, readdirSync } from "node:fs";
import { dirname, resolve } from "node:path";
import * as fc from "fast-check";
import { fileJournal, type JournalEntry, JournalError } from "../../mod.ts";
import { tryLock } from "../../lib/runtime/mod.ts";
import { run } from "../support/cli.ts";
import { failure, range, seeded } from "../support/helpers.ts";
import { repoPath, tempDir, testWith } from "../support/needs.ts";
import { memoryJournal } from "./shop.ts";

/** A journal stores what it is given. It is `pay` that checks the transaction. */
const entryOf = (id: string, coins: string[], txid = coins.join()): JournalEntry => {
  return { id, wallet: "hot", outputs: { address: "1" }, txid, hex: "00", coins, block: null };
};

const filesIn = (folder: string) =>
  (readdirSync(folder, { recursive: true }) as string[])
    .filter((name) => name.endsWith(".json")).map((name) => `${folder}/${name}`);

const FILE_CALLS = [
  "chmodSync",
  "linkSync",
  "mkdirSync",
  "openSync",
  "readDirSync",
  "readFileSync",
  "removeSync",
  "renameSync",
  "writeTextFileSync",
] as const;

/** Tells `before` of each use of the file system, a wait for the disk included. */
function observeFiles(before: (call: string, path: string, second: string) => void): Disposable {
  // deno-lint-ignore no-explicit-any -- the calls have different signatures.
  const calls = Deno as any;
  const originals = Object.fromEntries(FILE_CALLS.map((name) => [name, calls[name]]));
  for (const name of FILE_CALLS) {
    calls[name] = (path: string, ...rest: unknown[]) => {
      before(name, resolve(path), String(rest[0]));
      const result = originals[name](path, ...rest);
      if (name !== "openSync") return result;
      const sync = result.syncSync.bind(result);
      result.syncSync = () => {
        before("sync", resolve(path), "");
        sync();
      };
      return result;
    };
  }
  return { [Symbol.dispose]: () => Object.assign(calls, originals) };
}

testWith("permissions", "fileJournal() keeps any string apart from every other", async () => {
  using dir = tempDir();
  const ids = [
    ...["", " ", "a", "A", ".", "..", "../a", "a/b", "a\\b", "CON", "a\0", "__proto__"],
    ...["\ud800", "\ud801", "\ufffd", "\\ud800", "\u00e9", "e\u0301"],
    ...["x".repeat(1e5), `${"x".repeat(1e5)}y`],
  ];
  const entries = ids.map((id, index) => entryOf(id, [`coin:${index}`]));
  for (const entry of entries) {
    assert.deepEqual(await fileJournal(dir.path).add(entry, {}), entry);
  }
  for (const entry of entries) assert.deepEqual(await fileJournal(dir.path).get(entry.id), entry);
  assert.equal(await fileJournal(dir.path).get("b"), undefined);
  for (const file of filesIn(`${dir.path}/payments`)) {
    assert.match(file, /\/payments\/[0-9a-f]{2}\/[0-9a-f]{64}\.json$/);
  }
});

testWith("permissions", "fileJournal() answers as a journal in memory does", async () => {
  const step = fc.record({
    action: fc.constantFrom("add", "add", "release"),
    id: fc.constantFrom("a", "b", "c", "d", "e"),
    coins: fc.shuffledSubarray(["c:0", "c:1", "c:2", "c:3"], { minLength: 1, maxLength: 2 }),
  });
  const property = fc.asyncProperty(fc.array(step, { minLength: 8 }), async (steps) => {
    using dir = tempDir();
    const model = memoryJournal();
    const journal = fileJournal(dir.path);
    for (const { action, id, coins } of steps) {
      const entry = entryOf(id, coins);
      if (action === "add") {
        assert.deepEqual(await journal.add(entry, {}), await model.add(entry, {}));
      } else await Promise.all([journal.release(id, {}), model.release(id, {})]);
      assert.deepEqual(await journal.get(id), await model.get(id));
      assert.deepEqual(await journal.holderOf(coins[0]), await model.holderOf(coins[0]));
    }
  });
  await fc.assert(property, seeded(4));
});

testWith("permissions", "fileJournal() stores all or nothing, wherever it is stopped", async () => {
  const entry = entryOf("a", ["c:0", "c:1"]);
  const outcomes = new Set<boolean>();
  for (let point = 0, wasStopped = true; wasStopped; point++) {
    using dir = tempDir();
    const folder = `${dir.path}/new/journal`;
    {
      // From the point on, the writer gets nothing more done, as if it had been killed.
      let calls = 0;
      using _ = observeFiles((call, path) => {
        if (calls++ < point) return;
        if (call === "writeTextFileSync" && calls === point + 1) {
          Deno.writeFileSync(path, new TextEncoder().encode('{"vers'));
        }
        throw new Error("Killed");
      });
      await fileJournal(folder).add(entry, {}).catch(() => {});
      wasStopped = calls > point;
    }
    const journal = fileJournal(folder);
    const stored = await journal.get("a");
    outcomes.add(stored !== undefined);
    const rebuilt = entryOf("a", ["c:2"]);
    const rival = entryOf("b", ["c:0"]);
    assert.deepEqual(await journal.add(rebuilt, {}), stored ? entry : rebuilt);
    assert.deepEqual(await journal.add(rival, {}), stored ? entry : rival);
    assert.deepEqual(readdirSync(`${folder}/incoming`), []);
  }
  assert.equal(outcomes.size, 2);
});

testWith("permissions", "fileJournal() gives no entry that a power loss could take", async () => {
  using dir = tempDir();
  const folder = `${dir.path}/new/journal`;
  /** The files whose bytes, and the folders whose names, are not yet sure to be on the disk. */
  const unsynced = new Set<string>();
  const unsyncedNow = () => [...unsynced].filter((path) => !path.includes("incoming"));
  let namedEntry = "";
  using _ = observeFiles((call, path, second) => {
    if (call === "sync") unsynced.delete(path);
    if (call === "writeTextFileSync") unsynced.add(path);
    if (call === "mkdirSync" && !path.endsWith("incoming")) {
      for (let made = path; !existsSync(made); made = dirname(made)) {
        unsynced.add(dirname(made));
      }
    }
    if (call !== "linkSync" && call !== "renameSync") return;
    assert.ok(!unsynced.has(path), "A file got its name before its bytes were on the disk");
    if (second.includes("/payments/")) {
      assert.deepEqual(unsyncedNow().filter((each) => each.includes("/coins")), []);
      namedEntry = second;
    }
    unsynced.add(dirname(second));
  });
  await fileJournal(folder).add(entryOf("a", ["c:0", "c:1"]), {});
  assert.deepEqual(unsyncedNow(), []);

  // A reader cannot know whether the writer lived to do this.
  unsynced.add(dirname(namedEntry)).add(`${folder}/payments`);
  assert.ok(await fileJournal(folder).get("a"));
  assert.deepEqual(unsyncedNow(), []);
});

testWith("permissions", "fileJournal() does the same work however much it holds", async () => {
  using dir = tempDir();
  const journal = fileJournal(dir.path);
  async function countCalls(index: number) {
    let count = 0;
    using _ = observeFiles((call, path) => {
      assert.ok(index === 0 || call !== "readDirSync" || path.endsWith("incoming"));
      count++;
    });
    await journal.get(`id${index}`);
    await journal.add(entryOf(`id${index}`, [`c:${index}`]), {});
    return count;
  }
  const counts = [];
  for (const index of range(20)) counts.push(await countCalls(index));
  assert.equal(new Set(counts.slice(1)).size, 1);
});

const edit = (change: (text: string) => string) => (path: string) =>
  Deno.writeTextFileSync(path, change(Deno.readTextFileSync(path)));

const DAMAGES: [string, (path: string, folder: string) => void, RegExp][] = [
  ["an empty entry", edit(() => ""), /is damaged/],
  ["half an entry", edit((text) => text.slice(0, 100)), /is damaged/],
  ["an entry of zeros", edit((text) => "\0".repeat(text.length)), /is damaged/],
  ["an entry that is null", edit(() => "null"), /is damaged/],
  ["a changed digit", edit((text) => text.replace('"00"', '"01"')), /checksum is wrong/],
  ["a newer entry", edit((text) => text.replace('"version": 1', '"version": 2')), /version 2/],
  ["a folder in an entry's place", (path) => {
    Deno.removeSync(path);
    Deno.mkdirSync(path);
  }, /directory/i],
  ["a link to nowhere", (path) => {
    Deno.removeSync(path);
    Deno.symlinkSync(`${path}.gone`, path);
  }, /leads nowhere/],
  ["a file in a folder's place", (path) => {
    Deno.removeSync(dirname(path), { recursive: true });
    Deno.writeTextFileSync(dirname(path), "");
  }, /directory/i],
  ["a lost folder of entries", (_, folder) => {
    Deno.removeSync(`${folder}/payments`, { recursive: true });
  }, /folder is missing/],
  ["a lost format file", (_, folder) => Deno.removeSync(`${folder}/format.json`), /is missing/],
  ["a newer format", (_, folder) => {
    edit((text) => text.replace("1", "2"))(`${folder}/format.json`);
  }, /version 2/],
];

for (const [name, damage, reason] of DAMAGES) {
  testWith("permissions", `fileJournal() fails on ${name}`, async () => {
    using dir = tempDir();
    await fileJournal(dir.path).add(entryOf("a", ["c:0"]), {});
    damage(filesIn(`${dir.path}/payments`)[0], dir.path);
    const journal = fileJournal(dir.path);
    for (const use of [() => journal.get("a"), () => journal.add(entryOf("a", ["c:1"]), {})]) {
      const error = await failure(use);
      assert.ok(error instanceof JournalError);
      assert.match(error.message, reason);
    }
  });
}

testWith("permissions", "fileJournal() does not start anew when its folder vanishes", async () => {
  using dir = tempDir();
  const journal = fileJournal(`${dir.path}/journal`);
  await journal.add(entryOf("a", ["c:0"]), {});
  Deno.removeSync(`${dir.path}/journal`, { recursive: true });
  assert.match((await failure(journal.get("a"))).message, /has vanished/);
});

testWith("permissions", "fileJournal() keeps the first entry even if the lock fails", async () => {
  using dir = tempDir();
  const first = entryOf("a", ["c:0"]);
  await fileJournal(dir.path).add(first, {});
  const [path] = filesIn(`${dir.path}/payments`);
  const bytes = Deno.readFileSync(path);
  Deno.removeSync(path);
  // Another writer's entry appears after this one has looked for it.
  using _ = observeFiles((call) => {
    if (call === "writeTextFileSync") Deno.writeFileSync(path, bytes);
  });
  assert.deepEqual(await fileJournal(dir.path).add(entryOf("a", ["c:1"]), {}), first);
});

testWith("permissions", "fileJournal() waits for the lock until its signal aborts", async () => {
  using dir = tempDir();
  const journal = fileJournal(dir.path);
  const lock = await tryLock(`${dir.path}/lock`);
  const signal = AbortSignal.timeout(100);
  assert.equal(await failure(journal.add(entryOf("a", ["c:0"]), { signal })), signal.reason);
  const waiting = journal.add(entryOf("a", ["c:1"]), {});
  lock!.release();
  assert.deepEqual((await waiting).coins, ["c:1"]);
});

testWith("permissions", "fileJournal() needs no permission beyond its folder", async () => {
  using dir = tempDir();
  const source = `import { fileJournal } from ${JSON.stringify(repoPath("lib/pay/mod.ts"))};
    const entry = await fileJournal("journal").add(${JSON.stringify(entryOf("a", ["c:0"]))}, {});
    console.log(entry.id);`;
  Deno.writeTextFileSync(`${dir.path}/main.ts`, source);
  const flags = ["--no-prompt", "--allow-read=journal", "--allow-write=journal"];
  const result = await run([Deno.execPath(), "run", "-q", ...flags, "main.ts"], { cwd: dir.path });
  assert.deepEqual(result, { code: 0, stdout: "a\n", stderr: "" });
  assert.equal(Deno.statSync(`${dir.path}/journal`).mode! & 0o777, 0o700);
});
