#!/usr/bin/env node
import { Command } from 'commander'
import { clientCommands } from '../../client/cli/index.js'
import { messageOf } from '../../shared/errors.js'
import { readHocuspocusDatabase } from '../storage/sqlite/hocuspocus.js'
import { serveCommand } from './serve.js'
import { tokenCommand } from './token.js'

const program = new Command('cento').description(
  'A Yjs server that keeps documents compressed against a shared reference',
)
for (const command of [serveCommand(), tokenCommand(), ...clientCommands({ readHocuspocusDatabase })])
  program.addCommand(command)

try {
  await program.parseAsync()
} catch (error) {
  process.stderr.write(`cento: ${messageOf(error)}\n`)
  process.exit(1)
}
