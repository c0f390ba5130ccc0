function [K, design] = sparselqr(varargin)
%SPARSELQR Sparse LQR design: a stable gain, for u = -K*x, with few links.
%   [K, design] = SPARSELQR(A, B, Q, R, 'MaxLoss', 2) gives the sparsest gain that
%   the search finds within 2% of LQR's cost. A cross weight N may follow R, and a
%   weight that is [] or left out is the identity. With no 'MaxLoss', 'Budget' or
%   'Gamma', gamma is 1, and a warning says so.
%
%   [K, design] = SPARSELQR(sys, Q, R, ...) takes an ss object, continuous or
%   discrete, with its E, its names and, for 'OutputFeedback', its C.
%
%   [K, design] = SPARSELQR({sys1, sys2}, Q, R, 'Common', true, ...) gives one gain for
%   several plants: a cell or an array of ss objects, or matrices with further
%   dimensions, as in A(:,:,i). With 'Schedule', true, they share a zero pattern, and
%   K(:,:,i) is the gain of plant i. design.plants(i) has its measures.
%
%   [K, result] = SPARSELQR('check', A, B, Q, R, 'Gain', G) assesses a matrix, a design
%   or a file; an ss object may stand for A and B. A gain that is not proved stable
%   gets a warning, and result.stable is false. A design with K and polished_K is
%   stable only if both are. One that misses a limit gets a warning too, and
%   result.meets_limits is false. 'Out' writes a gain that passes, and is otherwise an
%   error. For several plants, result.plants(i) is the result on each, and G may be a
%   schedule.
%
%   Options are the flags of "sparselqr solve" with capitals for hyphens:
%     'Budget', 40     'Ball', 'block-l0'   'Blocks', [2 3]   'FreeDiagonal', true
%     'Gamma', 0.5     'Polish', true       'Weights', W      'Init', K0
%     'Sample', 0.05   'Count', 'links'     'Mask', allowed   'OutputFeedback', true
%     'Delay', 0.1     'LinkDelay', [0 0.1] 'Integrate', 1:2  'Integrate', {'speed'}
%     'MinDamping', 0.4  'MinDecay', 0.1    'MinMargin', 0.5  'WorstCase', true
%     'Out', 'gain.h'  'Out', {'gain.h', 'gain.mat'}          'Sensitivity', true
%   or variables of the plant: 'Ts', 'N', 'E', 'C', 'D', 'Sx', 'B1', 'Qi',
%   'InputDelay', 'InputBlocks', 'StateBlocks', 'OutputBlocks', and the cell arrays
%   'StateNames', 'InputNames', 'OutputNames' and 'AgentNames'.
%
%   design has the fields of the program's JSON. K is design.polished_K if there is
%   one, and otherwise design.K. A design that has not converged is an error or, with
%   'AllowUnconverged', true, a warning.
%
%   The program is that in the variable SPARSELQR_PROGRAM, or else the one beside
%   this file's folder, as in a release, or else the one on the system's path.

folder = tempname();
[made, why] = mkdir(folder);
if ~made
    error('sparselqr:failed', 'cannot make the folder %s (%s); set TMPDIR or TEMP', folder, why);
end
cleanup = onCleanup(@() removeFolder(folder));

command = 'solve';
if nargin > 0 && isequal(varargin{1}, 'check')
    command = 'check';
    varargin(1) = [];
end
[plant, flags, allowUnconverged] = parseArguments(varargin, folder);
isGiven = @(flag) any(strncmp(flags, ['--' flag '='], numel(flag) + 3));
isList = any(structfun(@holdsSeveral, plant));
if strcmp(command, 'check') % so that a design's options serve here
    flags(~cellfun(@isempty, regexp(flags, '^--(common|schedule|worst-case)='))) = [];
elseif isList && ~any(ismember({'--common=true', '--schedule=true'}, regexprep(flags, '=1$', '=true')))
    error('sparselqr:usage', 'there are several plants; add ''Common'', true for one gain, or ''Schedule'', true for one pattern');
end
if isList
    flags{end + 1} = '--var=list_axis=last';
    source = fullfile(folder, 'plant.mat');
    save(source, '-v7', '-struct', 'plant');
else
    source = saveJson(plant, folder, 'plant');
end
[status, output, complaints] = runProgram([{command, '--json'}, flags, {'--', source}], folder);

complaints = reword(complaints, folder);
for said = regexp(complaints, '^warning: ([^\n]*)', 'tokens', 'lineanchors')
    if isempty(strfind(said{1}{1}, 'keeps under half of LQR'))
        warning('sparselqr:warning', '%s', said{1}{1});
    else
        warning('sparselqr:robustness', '%s', said{1}{1});
    end
end
stoppedEarly = status == 3;
if isempty(output)
    error('sparselqr:failed', '%s', failure(complaints, status));
end
if isList && strcmp(command, 'check')
    design = readChecks(output, folder);
else
    design = readDesign(output, folder);
end
if strcmp(command, 'check') && ~design.stable && ~isGiven('out')
    warning('sparselqr:notStable', '%s', failure(complaints, status));
elseif isfield(design, 'meets_limits') && ~design.meets_limits && ~isGiven('out')
    warning('sparselqr:missesLimits', '%s', failure(complaints, status));
elseif status ~= 0 && ~stoppedEarly
    error('sparselqr:failed', '%s', failure(complaints, status));
end
K = gainOf(design);
if strcmp(command, 'solve') && ~isGiven('gamma') && isfield(design, 'gamma') && design.gamma ~= 0
    warning('sparselqr:noGoal', ['no goal was given, so ''Gamma'', %g was used; ' ...
        'pass ''MaxLoss'', ''Budget'' or ''Gamma'', or ''Method'', ''lqr'' for the dense gain'], design.gamma);
end
if stoppedEarly
    reportUnconverged(design, allowUnconverged);
end
end

function K = gainOf(design)
if isfield(design, 'pattern')
    gains = arrayfun(@gainOf, design.plants, 'UniformOutput', false);
    K = cat(3, gains{:});
elseif isfield(design, 'polished_K')
    K = design.polished_K;
else
    K = design.K;
end
end

function is = holdsSeveral(value)
is = ~ismatrix(value) || (iscell(value) && ~iscellstr(value));
end

function reportUnconverged(design, isAllowed)
statuses = design.status;
if isfield(design, 'polished_status')
    statuses = [statuses '; polishing: ' design.polished_status];
end
if isAllowed
    warning('sparselqr:notConverged', 'not converged (%s)', statuses);
else
    error('sparselqr:notConverged', 'not converged (%s); pass ''AllowUnconverged'', true to take the stable gain so far', statuses);
end
end

function [plant, flags, allowUnconverged] = parseArguments(args, folder)
for i = find(cellfun(@(arg) isa(arg, 'string') && isscalar(arg), args))
    args{i} = char(args{i});
end
count = find([cellfun(@ischar, args), true], 1) - 1;
matrices = args(1:count);
options = args(count + 1:end);
systems = {};
if count > 0
    systems = systemsIn(args{1});
end
if ~isempty(systems)
    matrices = [{[], []}, matrices(2:end)];
end
positional = {'A', 'B', 'Q', 'R', 'N'};
if numel(matrices) < 2 || numel(matrices) > numel(positional) || mod(numel(options), 2) ~= 0 || ~iscellstr(options(1:2:end))
    error('sparselqr:usage', 'give A, B, Q, R or an ss object, Q, R, and then pairs such as ''MaxLoss'', 2');
end
plant = struct();
for i = 1:numel(matrices)
    plant = setOnce(plant, positional{i}, matrices{i});
end

variables = {'Q', 'R', 'N', 'E', 'C', 'D', 'Sx', 'B1', 'Qi', 'dt', 'input_blocks', 'state_blocks', 'output_blocks', ...
    'state_names', 'input_names', 'output_names', 'agent_names'};
variables = [variables, delayNames()];
flags = {};
allowUnconverged = false;
usesOutputs = false;
for i = 1:2:numel(options)
    [name, value] = options{i:i + 1};
    flag = lower(strrep(regexprep(name, '(?<=[A-Za-z])([A-Z][a-z])', '-$1'), '_', '-'));
    variable = variables(strcmpi(regexprep(flag, {'^ts$', '-'}, {'dt', ''}), strrep(variables, '_', '')));
    if ~isempty(variable)
        if isa(value, 'string')
            value = cellstr(value);
        end
        plant = setOnce(plant, variable{1}, value);
    elseif strcmp(flag, 'allow-unconverged')
        allowUnconverged = isequal(value, true);
    elseif ~isempty(value)
        usesOutputs = usesOutputs || strcmp(flag, 'integrate') || (strcmp(flag, 'output-feedback') && isequal(value, true));
        flags = [flags, cellfun(@(text) ['--' flag '=' text], flagValues(flag, value, folder), 'UniformOutput', false)]; %#ok<AGROW>
    end
end
if isfield(plant, 'C') && ~usesOutputs
    error('sparselqr:usage', 'C would not be used; add ''OutputFeedback'', true, or ''Integrate''');
elseif isfield(plant, 'Qi') && ~any(strncmp(flags, '--integrate=', 12))
    error('sparselqr:usage', 'Qi weighs integrals; name their outputs with ''Integrate''');
elseif isscalar(systems)
    plant = addSystem(plant, systems{1}, usesOutputs);
elseif ~isempty(systems)
    plant.sys = cellfun(@(sys) rmfield(addSystem(plant, sys, usesOutputs), fieldnames(plant)), systems, 'UniformOutput', false);
end
% Named so, an N or E of the wrong size is refused. In a file it may be something else.
for name = {'N', 'E'}
    if isfield(plant, name{1})
        flags{end + 1} = ['--var=' name{1} '=' name{1}]; %#ok<AGROW>
    end
end
end

function systems = systemsIn(value)
% Returns the ss objects of a cell or an array in a cell of that shape, which is otherwise empty.
systems = {};
if iscell(value) && any(cellfun(@(each) isa(each, 'ss'), value(:)))
    if ~all(cellfun(@(each) isa(each, 'ss') && numel(size(each)) == 2, value(:)))
        error('sparselqr:usage', 'each cell must hold one ss object; make a model with ss');
    end
    systems = value;
elseif isa(value, 'ss') && numel(size(value)) == 2
    systems = {value};
elseif isa(value, 'ss')
    sizes = size(value);
    systems = cell([sizes(3:end), 1]);
    for i = 1:numel(systems)
        systems{i} = value(:, :, i);
    end
end
end

function names = delayNames()
names = {'InputDelay', 'OutputDelay', 'IODelay', 'InternalDelay'};
end

function plant = setOnce(plant, name, value)
if isempty(value)
    return
elseif isfield(plant, name)
    error('sparselqr:usage', '%s is given twice; leave out one', name);
end
plant.(name) = value;
end

function plant = addSystem(plant, sys, usesOutputs)
if isfield(plant, 'dt')
    error('sparselqr:usage', 'an ss object has its own Ts; to sample a continuous one, pass ''Sample'' instead');
end
plant.A = sys.a;
plant.B = sys.b;
plant.dt = get(sys, 'Ts');
plant.discrete = plant.dt ~= 0;
plant = setOnce(plant, 'E', sys.e);
for name = delayNames()
    try
        delay = get(sys, name{1});
    catch
        continue % Octave's objects have no delays, and MATLAB's not every kind
    end
    if any(delay(:)) || (strcmp(name{1}, 'InputDelay') && ~isfield(plant, 'InputDelay')) % a list's other plants may have one
        plant = setOnce(plant, name{1}, delay);
    end
end
labels = {'state_names', 'StateName'; 'input_names', 'InputName'};
if usesOutputs && ~isfield(plant, 'C')
    plant = setOnce(setOnce(plant, 'C', sys.c), 'D', sys.d);
    labels(end + 1, :) = {'output_names', 'OutputName'};
end
for i = 1:size(labels, 1)
    names = get(sys, labels{i, 2});
    if ~isfield(plant, labels{i, 1}) && ~all(cellfun(@isempty, names))
        plant.(labels{i, 1}) = names;
    end
end
end

function texts = flagValues(flag, value, folder)
% The flag is given once for each of the texts.
matrixFlags = struct('weights', 'W', 'mask', 'mask', 'init', 'K', 'gain', 'K');
if ischar(value)
    texts = {value};
elseif iscellstr(value) || isa(value, 'string')
    texts = cellstr(value(:)).';
    if strcmp(flag, 'integrate')
        texts = {strjoin(strrep(texts, ',', '\,'), ',')};
    end
elseif any(strcmp(flag, {'delay', 'link-delay', 'integrate'})) && isnumeric(value) && isreal(value)
    texts = {regexprep(sprintf('%.17g,', value), ',$', '')};
elseif isfield(value, 'pattern') || ~ismatrix(value)
    if ~strcmp(flag, 'gain')
        error('sparselqr:usage', 'the %s is a schedule; pass one plant''s matrix, as in K(:,:,1)', flag);
    end
    texts = {saveSchedule(value, folder)};
elseif isstruct(value) && any(strcmp(flag, {'init', 'gain'}))
    texts = {saveJson(savedDesign(value), folder, flag)};
elseif isfield(matrixFlags, flag)
    texts = {saveJson(struct(matrixFlags.(flag), {value}), folder, flag)};
elseif strcmp(flag, 'blocks') && numel(value) == 2
    if ~iscell(value)
        value = num2cell(value);
    end
    texts = {regexprep([sprintf('%g,', value{1}) 'x' sprintf('%g,', value{2})], ',(?=x|$)', '')};
elseif isscalar(value)
    texts = {encode(flag, value)};
else
    error('sparselqr:usage', 'the value for %s must be one number or text; blocks may be [2 3], or {[2 1], [3 4]} for unequal agents', flag);
end
end

function design = savedDesign(design)
% Keeps the gains, and the fields by which the program knows what they were made for.
kept = {'K', 'polished_K', 'lqr_cost', 'dt', 'output_feedback', 'status', 'polished_status', 'method', ...
    'delay', 'link_delay', 'input_delay', 'integrate', 'state_names', 'input_names', 'output_names', 'agent_names'};
design = rmfield(design, setdiff(fieldnames(design), kept));
if isfield(design, 'lqr_cost') && isempty(design.lqr_cost)
    design.lqr_cost = NaN;
end
end

function file = saveSchedule(schedule, folder)
if isstruct(schedule)
    variables = savedDesign(schedule);
    for name = intersect(fieldnames(schedule.plants), {'K'; 'polished_K'}).'
        variables.(name{1}) = cat(3, schedule.plants.(name{1}));
    end
else
    variables.K = schedule;
end
file = fullfile(folder, 'gain.mat');
save(file, '-v7', '-struct', 'variables');
end

function file = saveJson(variables, folder, name)
members = cellfun(@(key) ['"' key '":' encode(key, variables.(key))], fieldnames(variables), 'UniformOutput', false);
file = fullfile(folder, [name '.json']);
stream = fopen(file, 'w', 'n', 'UTF-8');
fprintf(stream, '{%s}\n', strjoin(members.', ','));
fclose(stream);
end

function text = encode(name, value)
% Matrices go as lists of rows with 17 digits. jsonencode would round them, and
% would write a row and a column alike.
if ischar(value) && any(strcmp(name, {'status', 'polished_status', 'method'}))
    text = jsonencode(value);
elseif iscellstr(value) || isa(value, 'string')
    text = jsonencode(cellstr(value(:)));
elseif ~(isnumeric(value) || islogical(value)) || ~isreal(value) || ~ismatrix(value)
    error('sparselqr:usage', '%s must be a real matrix, or a cell array for names; make a model with ss', name);
elseif isscalar(value)
    text = sprintf('%.17g', full(double(value)));
else
    row = ['[' repmat('%.17g,', 1, size(value, 2) - 1) '%.17g],'];
    text = sprintf(row, full(double(value)).');
    text = ['[' text(1:end - 1) ']'];
end
if isnumeric(value)
    text = strrep(text, 'Inf', 'Infinity');
end
end

function result = readChecks(output, folder)
% Gathers the answers of check, which has a line for each plant.
each = cellfun(@(line) readDesign(line, folder), regexp(output, '[^\n]+', 'match'), 'UniformOutput', false);
for i = find(cellfun(@(answer) isfield(answer, 'error'), each), 1)
    error('sparselqr:failed', '%s: %s', each{i}.id, reword(each{i}.error, folder));
end
gains = cellfun(@gainOf, each, 'UniformOutput', false);
if isequal(gains{1}, gains{:})
    gains = gains(1);
end
result = struct('K', cat(3, gains{:}), 'plants', structArray(each));
result.stable = all([result.plants.stable]);
result.worst_loss_percent = [];
if numel([result.plants.loss_percent]) == numel(each)
    result.worst_loss_percent = max([result.plants.loss_percent]);
end
if isfield(result.plants, 'meets_limits')
    result.meets_limits = all([result.plants.meets_limits]);
end
end

function array = structArray(structs)
% A field that one of the structs lacks is empty there.
array = struct();
for i = 1:numel(structs)
    for name = fieldnames(structs{i}).'
        array(i, 1).(name{1}) = structs{i}.(name{1});
    end
end
end

function design = readDesign(json, folder)
% jsondecode may get the last digit wrong, so sscanf reads each object's own numbers again.
design = jsondecode(json);
[first, last] = regexp(json, '"[^"\\]*(\\.[^"\\]*)*"', 'start', 'end');
quotes = zeros(size(json));
quotes([first, last]) = 1;
isCode = mod(cumsum(quotes), 2) == 0;
opens = isCode & json == '{';
closes = isCode & json == '}';
depth = cumsum(opens - closes) + closes;
own = json(depth == 1);
for name = fieldnames(design).'
    value = design.(name{1});
    if isnumeric(value) && ~isempty(value)
        digits = regexp(own, ['"' name{1} '":([-+.eE0-9,\[\]]+)'], 'tokens', 'once');
        numbers = sscanf(strrep(strrep(strrep(digits{1}, '[', ' '), ']', ' '), ',', ' '), '%f');
        design.(name{1}) = reshape(numbers, size(value, 2), size(value, 1)).';
    elseif any(strcmp(name{1}, {'sensitivity', 'polished_sensitivity'}))
        design.(name{1}) = readDesign(regexp(json(depth <= 2), ['(?<="' name{1} '":)\{[^}]*\}'], 'match', 'once'), folder);
    end
end
if isfield(design, 'plants')
    at = strfind(json, '"plants":[');
    isMember = depth == 2 & (1:numel(json)) > at(1);
    count = numel(design.plants);
    design.plants = structArray(arrayfun(@(from, to) readDesign(json(from:to), folder), ...
        find(opens & isMember, count), find(closes & isMember, count), 'UniformOutput', false));
end
if isfield(design, 'polished_stable')
    design.stable = design.stable && design.polished_stable;
end
if isfield(design, 'warnings') && iscellstr(design.warnings)
    design.warnings = cellfun(@(text) reword(text, folder), design.warnings, 'UniformOutput', false);
end
end

function [status, output, complaints] = runProgram(words, folder)
% system knows only command lines. So each word waits in an environment variable,
% and the line holds nothing but their names: a shell never reads a word as code.
words = [{fullfile(folder, 'output'), fullfile(folder, 'complaints'), findProgram()}, words];
names = arrayfun(@(i) sprintf('SPARSELQR_WORD_%d', i), 1:numel(words), 'UniformOutput', false);
cleanup = onCleanup(@() cellfun(@(name) setenv(name, ''), names));
if ispc()
    if any([words{:}] == '"')
        error('sparselqr:usage', 'on Windows an option cannot hold a double quote; leave it out');
    end
    % A backslash would escape the closing quote, and cmd strips a quote that comes first.
    cellfun(@setenv, names, regexprep(words, '(\\+)$', '$1$1'));
    line = ['cd . &' sprintf(' "%%%s%%"', names{3:end}) sprintf(' >"%%%s%%" 2>"%%%s%%"', names{1:2})];
else
    % The user's own shell may be csh, which redirects otherwise.
    cellfun(@setenv, names, words);
    line = ['exec /bin/sh -c ''exec </dev/null' sprintf(' >"$%s" 2>"$%s"', names{1:2}) '; exec' sprintf(' "$%s"', names{3:end}) ''''];
end
status = system(line);
output = readText(words{1});
complaints = readText(words{2});
end

function program = findProgram()
name = ['sparselqr' repmat('.exe', 1, double(ispc()))];
beside = fullfile(fileparts(fileparts(mfilename('fullpath'))), name);
program = getenv('SPARSELQR_PROGRAM');
if isempty(program) && isfile(beside)
    program = beside;
elseif isempty(program)
    program = name;
end
end

function message = failure(complaints, status)
message = regexp(complaints, '^sparselqr: (.*)', 'tokens', 'once', 'lineanchors');
if isempty(message)
    message = {sprintf('the program did not run to its end (status %d): %s; set SPARSELQR_PROGRAM to its path if it was not found', ...
        status, strtrim(complaints))};
end
message = strtrim(message{1});
end

function text = reword(text, folder)
% Puts the program's messages in terms of this function's arguments, for files and flags.
here = regexptranslate('escape', [folder filesep]);
rules = {
    [here 'plant\.(json|mat): '], ''
    'line \d+ \("(\w+[({][\d,:]+[)}])"\)', '$1'
    ['(the \w+) in ' here '\w+\.json'], '$1'
    [here '(\w+)\.(json|mat)'], '$1'
    '; if the file lists matrices by columns[^;\n]*; if not,', ';'
    '; if the file lists matrices by columns[^;\n]*', ''
    '\<([A-Z]\w?)( is [^;]*); save its transpose', '$1$2; pass $1.'''
    ', as a list of rows if it is JSON', ''
    'check the file, or name [^;\n]*=NAME', 'check its size'
    ', or replace it, as in --var \w+=1', ''
    'name (the [\w ]+) with --var (\w+)=NAME', 'pass $1 as ''$2'''
    '\<save(?= its| that| it| D)', 'pass'
    '\<the file\>', 'it'
    '; or, if it is something else, pass --ignore ([ABCQR]|Sx|B1)\>', ''
    '--var dt=', '--var Ts='
    '--var (\w+)=', '''$1'', '
    '--ignore (\w+)', '--ignore, ''$1'''
    '(--(output-feedback|free-diagonal|polish|common|schedule|worst-case|sensitivity))', '$1, true'
    '(?<=\s)(--[a-z-]+) (?=\d)', '$1, '};
text = regexprep(text, rules(:, 1).', rules(:, 2).');
[flags, between] = regexp(text, '(?<=[\s("])(?<!unknown flag )--[a-z][a-z-]*', 'match', 'split');
for i = 1:numel(flags)
    initials = [false, flags{i}(1:end - 1) == '-'];
    flags{i}(initials) = upper(flags{i}(initials));
    between{i} = [between{i} '''' strrep(flags{i}, '-', '') ''''];
end
text = ['' between{:}];
end

function text = readText(file)
text = '';
stream = fopen(file, 'r', 'n', 'UTF-8');
if stream >= 0
    text = fread(stream, [1, Inf], '*char');
    fclose(stream);
end
end

function removeFolder(folder)
if exist('OCTAVE_VERSION', 'builtin')
    confirm_recursive_rmdir(false, 'local');
end
[~] = rmdir(folder, 's');
end
