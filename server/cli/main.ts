#!/usr/bin/env node
import { Command } from 'commander'
import { messageOf } from '../../shared/errors.js'
import { serveCommand } from './serve.js'

const program = new Command('cento')
  .description('A Yjs server that keeps documents compressed against a shared reference')
  .addCommand(serveCommand())

try {
  await program.parseAsync()
} catch (error) {
  process.stderr.write(`cento: ${messageOf(error)}\n`)
  process.exit(1)
}
