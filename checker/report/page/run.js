// The run, and what the reader has chosen to see of it. No rule of the protocol
// is here: the data says who votes and observes, and this only adds up weights.

const run = JSON.parse(document.getElementById('data').textContent)
const {blocks, steps, validators} = run

// scope is 'all', 'block' for the selected block's past, or a validator's number.
const state = {step: steps.length, index: run.chosen, scope: 'all', selected: -1}

const $ = id => document.getElementById(id)

// Children that are strings become text nodes, so a name is never markup.
function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith('on')) element.addEventListener(name.slice(2), value)
    else if (name === 'class') element.classList.add(...[value].flat().filter(Boolean))
    else element.setAttribute(name, value)
  }
  for (const child of children.flat(Infinity)) if (child) element.append(child)
  return element
}
const html = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children)
const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children)

function replace(element, ...children) {
  element.replaceChildren()
  fill(element, {}, children)
}

function short(name, length) {
  const letters = [...name]
  if (letters.length <= length) return name
  return letters.slice(0, length >> 1).join('') + '…' + letters.slice(-((length - 1) >> 1)).join('')
}

const counted = (count, one, many = one + 's') => `${count.toLocaleString('en')} ${count === 1 ? one : many}`

const byColumn = Array.from({length: run.columns}, () => [])
blocks.forEach((block, number) => {
  Object.assign(block, {number, faults: []})
  byColumn[block.column].push(block)
})
for (const fault of run.faults) blocks[fault.block].faults.push(fault)

// frontier[s] is the rightmost column with a block after step s.
const frontier = [0]
steps.forEach((step, at) => frontier.push(Math.max(frontier[at], step.block < 0 ? 0 : blocks[step.block].column)))

function weight(numbers) {
  const creators = new Set(numbers.map(number => blocks[number].creator))
  return [...creators].reduce((sum, creator) => sum + validators[creator].weight, 0)
}

// A vote with a kind is a message of the side consensus, and its round is a phase.
const when = vote => `${vote.kind ? 'phase' : 'round'} ${vote.round}`

// tally counts an index among some blocks, which must hold their own parents.
function tally(index, has) {
  return index.votes
    .map(vote => {
      const [voters, observers, late] = [vote.voters, vote.observers, vote.late].map(numbers => numbers.filter(has))
      const quorum = !vote.kind && weight(voters) >= run.ftm,
        decides = weight(vote.deciders.filter(has)) >= vote.needed
      return {...vote, voters, observers, late, quorum, decides}
    })
    .filter(vote => vote.voters.length > 0)
}

// winners has the first decision of each transaction.
const winners = votes =>
  votes.filter(vote => vote.decides).filter((vote, at, all) => all.findIndex(other => other.tx === vote.tx) === at)

function past(leaves) {
  const members = new Uint8Array(blocks.length)
  for (const leaf of leaves) if (leaf >= 0) members[leaf] = 1
  for (let number = blocks.length - 1; number >= 0; number--) {
    if (members[number]) for (const parent of blocks[number].parents) members[parent] = 1
  }
  return members
}

// inScope returns a test for the blocks that count at this step.
function inScope() {
  let members = null
  if (state.scope === 'block') {
    members = past([state.selected])
  } else if (state.scope !== 'all') {
    members = past(
      steps.findLast((step, at) => at < state.step && step.actor === state.scope && step.leaves)?.leaves ?? [],
    )
  }
  return number => blocks[number].step <= state.step && (members === null || members[number] === 1)
}

// marking says what each block does for an index.
function marking(index) {
  const marks = new Map()
  const of = number => marks.get(number) ?? marks.set(number, {votes: [], observes: [], late: []}).get(number)
  for (const number of index.refused) of(number).refused = true
  for (const vote of index.votes.toSorted((a, b) => a.prominence - b.prominence)) {
    for (const number of vote.voters) of(number).votes.push(vote)
    for (const number of vote.observers) of(number).observes.push(vote)
    for (const number of vote.late) of(number).late.push(vote)
  }
  for (const block of blocks) {
    for (const [name, tx] of block.txs) if (name === index.name) of(block.number).carries = tx
    for (const [name, tx, round] of block.ballots)
      if (name === index.name && tx === '') of(block.number).announces = round
  }
  const colour = tx => run.palette[index.coloured.indexOf(tx)] ?? run.neutral
  const inFull = new Map(index.labelled.map(([label, id, says]) => [label, says ? `${says}\n${id}` : id]))
  return {index, marks, colour, inFull, tint: tx => `--tx: ${colour(tx)}`}
}

const noIndex = {name: '', labelled: [], coloured: [], votes: [], refused: [], recorded: []}
let marked = marking(run.indexes[state.index] ?? noIndex)
let counts = inScope()
