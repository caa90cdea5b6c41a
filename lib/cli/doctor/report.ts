import { printable } from "../../common/text.ts";
import { paint, print } from "../output.ts";

const MARKS = { ok: "green", note: "yellow", fault: "red" } as const;

/** The lines of `btc doctor`, printed as they are found. */
export class Report {
  faults = 0;

  add(mark: keyof typeof MARKS, topic: string, text: string): void {
    if (mark === "fault") this.faults++;
    print(`${paint(MARKS[mark], mark.padEnd(5))} ${topic.padEnd(8)} ${printable(text)}`);
  }
}
