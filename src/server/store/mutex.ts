/** Runs asynchronous work one piece at a time, in the order asked. */
export class Mutex {
  #last: Promise<unknown> = Promise.resolve();

  run<Result>(work: () => Promise<Result>): Promise<Result> {
    const result = this.#last.then(work);
    this.#last = result.then(forget, forget);
    return result;
  }
}

function forget(): void {}
