/** Where standard error is a log, progress is a line now and then. */
const logMs = 5000

/** One line of progress on standard error, redrawn in place on a terminal. */
export class StatusLine {
  private loggedAt: number = performance.now()

  show(line: string): void {
    if (process.stderr.isTTY) process.stderr.write(`\r${line}\x1b[K`)
    else if (performance.now() - this.loggedAt >= logMs) {
      this.loggedAt = performance.now()
      process.stderr.write(`${line}\n`)
    }
  }

  erase(): void {
    if (process.stderr.isTTY) process.stderr.write('\r\x1b[K')
  }
}
