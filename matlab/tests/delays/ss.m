classdef ss
    % Stands in for MATLAB's ss, which has delays where Octave's has none.
    properties
        a = [0.1 1; -2 -0.3];
        b = [1 0.2; -0.7 3];
        e = [];
        Ts = 0;
        StateName = {''; ''};
        InputName = {''; ''};
        InputDelay = [0; 0];
        OutputDelay = [0; 0];
        IODelay = zeros(2);
        InternalDelay = zeros(0, 1);
    end
    methods
        function value = get(sys, name)
            value = sys.(name);
        end
    end
end
