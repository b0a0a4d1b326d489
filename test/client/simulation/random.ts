/** A seeded source of choices: xorshift32, warmed up so that neighbouring seeds part ways. */
export function seeded(seed: number) {
  let state = Math.imul(seed + 1, 0x9e3779b1) || 1;
  const next = () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) / 2 ** 32;
  };
  for (let n = 0; n < 8; n++) next();
  const below = (limit: number) => Math.floor(next() * limit);
  return { next, below, pick: <V>(values: readonly V[]): V => values[below(values.length)] };
}

export type Random = ReturnType<typeof seeded>;
