import { Lanes } from "../../access/budgets/lanes.ts";
import { networkOf, RateLimiter } from "../../access/rate-limiter.ts";
import { rateLimited } from "../../access/refusals.ts";
import type { Settings } from "../../settings/index.ts";
import type { Visit } from "./account.ts";

type AttemptSettings = Pick<
  Settings,
  "maxAccountAttemptsPerMinute" | "maxWrongPasswordsPerHour" | "maxAccountMailsPerHour"
>;

const HOUR_MS = 3600_000;

/** Limits guessing and mail. Every count is the same whether or not the address has an account. */
export class Attempts {
  readonly #ofNetwork = new RateLimiter(60_000);
  readonly #wrong = new RateLimiter(HOUR_MS);
  readonly #mails = new RateLimiter(HOUR_MS);
  /** A password hash takes 32 MiB and one of Node's four pool threads, which files need too. */
  readonly #hashing = Lanes.sharing(3);

  constructor(private readonly settings: AttemptSettings) {}

  admit({ app, address }: Visit): void {
    const wait = this.#ofNetwork.take(`${app.id} ${networkOf(address)}`, this.settings.maxAccountAttemptsPerMinute);
    if (wait > 0) throw rateLimited("maxAccountAttemptsPerMinute", "attempts from this network address", wait);
  }

  admitMail({ app }: Visit, email: string): void {
    const wait = this.#mails.take(`${app.id} ${email}`, this.settings.maxAccountMailsPerHour);
    if (wait > 0) throw rateLimited("maxAccountMailsPerHour", "mails to this address", wait);
  }

  hashing<Result>({ work }: Visit, task: () => Promise<Result>): Promise<Result> {
    return this.#hashing.run(work, task);
  }

  /**
   * Tries a password or a code, and counts it if the result is null or false. The two are counted apart, so that a
   * user whose password someone is guessing can still get in by mail.
   */
  guess<Result>(visit: Visit, kind: "password" | "code", email: string, check: () => Promise<Result>): Promise<Result> {
    const key = `${visit.app.id} ${kind} ${email}`;
    const allowance = this.settings.maxWrongPasswordsPerHour;
    // Inside the lane, so that guesses sent all at once cannot pass the count before any is added to it.
    return this.hashing(visit, async () => {
      const wait = this.#wrong.wait(key, allowance);
      if (wait > 0) throw rateLimited("maxWrongPasswordsPerHour", `wrong ${kind}s for this address`, wait);
      const result = await check();
      if (!result) this.#wrong.take(key, allowance);
      return result;
    });
  }
}
