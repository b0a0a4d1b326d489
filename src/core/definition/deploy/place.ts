import { quote, TidemarkError } from "../../errors.ts";

/** The way to a part of a definition, as its author would write it: `templates.workspace.aliases[0]`. */
export function placeOf(parent: string, ...steps: (string | number)[]): string {
  let place = parent;
  for (const step of steps) {
    if (typeof step === "number" || /^\d{1,9}$/.test(step)) place += `[${step}]`;
    else if (!/^[\w$]{1,80}$/.test(step)) place += `[${quote(step)}]`;
    else place += place === "" ? step : `.${step}`;
  }
  return place;
}

/** `cause` goes on from the place, as in "must be a list". */
export function wrongAt(place: string, cause: string): TidemarkError {
  return new TidemarkError("BAD_INPUT", `${place || "The definition"} ${cause}.`, { place });
}
