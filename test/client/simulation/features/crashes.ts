import type { Feature } from "../feature.ts";

/** A process dies at once, or in one of its next writes. */
export const crashes: Feature = ({ random }) => ({
  actions: [
    {
      name: "crash",
      weight: 2,
      run(process) {
        if (random.below(3) === 0) process.dead = true;
        else process.crash = { appends: random.below(4), lands: random.below(2) === 0 };
      },
    },
  ],
});
